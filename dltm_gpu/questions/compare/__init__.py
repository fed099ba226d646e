"""The optimized seeds beside simpler ways of choosing."""
