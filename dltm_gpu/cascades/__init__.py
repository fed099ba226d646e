"""Cascades that are kept up to date while seeds come and go."""
