"""From a network as its source lists it to the instance: direction, merging, weights, thresholds, scaling."""
