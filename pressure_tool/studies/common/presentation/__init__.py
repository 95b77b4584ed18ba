"""How a study shows its result, as plain data: title, cards, excerpts, charts and marks on the map."""
