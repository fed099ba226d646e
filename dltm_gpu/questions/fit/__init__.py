"""The behaviour that best predicts who adopted."""
