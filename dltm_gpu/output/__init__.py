"""Answers as text, tables and files."""

FORMAT_VERSION = 1
"""Of the JSON, CSV and GraphML that we write. New keys and columns do not change it."""
