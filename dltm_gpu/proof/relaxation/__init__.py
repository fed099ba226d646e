"""The linear relaxation, with the cuts that tighten it for as long as there is time."""
