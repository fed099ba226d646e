"""Incentives that lower thresholds, in place of whole seeds."""
