"""The readers of files; `catalog` is their table."""
