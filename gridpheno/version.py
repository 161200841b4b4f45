"""The version of the package, and of the result files that it writes."""

__version__ = "0.1.0"
RESULT_FORMAT = 1
