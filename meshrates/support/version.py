"""The version of the package, which every certificate records."""

__version__ = "1.1.0"
