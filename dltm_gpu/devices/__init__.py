"""Finding, testing and opening the backends. It knows every kernel, so it lies above the searches."""
