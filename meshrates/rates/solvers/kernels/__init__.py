"""Compiled loops. Each file serves the plain Python module that its docstring names."""
