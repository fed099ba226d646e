"""The version of the package, and of the results that it writes."""

__version__ = "0.1.0"

RESULT_VERSION = 1
"""Of the JSON, CSV and GraphML that we write. New keys and columns do not change it."""
MODEL_VERSION = 2
"""Of the file that `fit` saves."""
STUDY_VERSION = 1
"""Of a study's file."""
