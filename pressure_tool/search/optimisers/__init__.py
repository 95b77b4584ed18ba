"""General methods that know nothing of water: linear programmes, evolution, and fronts."""
