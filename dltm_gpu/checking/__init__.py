"""`doctor --benchmark`: stages that prove and time a GPU, each in a process of its own."""
