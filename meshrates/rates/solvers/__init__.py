"""The optimisers behind the methods."""
