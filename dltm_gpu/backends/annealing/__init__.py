"""The moves of the annealer, made one after another or many at a time."""
