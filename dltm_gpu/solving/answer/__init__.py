"""From the run of a search to what its caller is told."""
