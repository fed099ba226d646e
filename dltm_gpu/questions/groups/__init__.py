"""A goal that holds in each group."""
