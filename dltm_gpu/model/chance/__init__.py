"""How thresholds are drawn: the models by name, and the ranges and tables that they become."""
