"""Generations of moves that are each judged by a whole cascade, many in one sweep."""
