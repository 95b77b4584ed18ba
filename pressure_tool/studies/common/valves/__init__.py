"""What the studies that design PRVs share: their problem, safety loads, the written design and its tables."""
