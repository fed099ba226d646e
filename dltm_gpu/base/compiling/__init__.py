"""Making machine code quickly, and keeping it."""
