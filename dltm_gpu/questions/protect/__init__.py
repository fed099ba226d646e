"""Whom to protect, so that a cascade stops."""
