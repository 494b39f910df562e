"""Figures from arrays and meshes."""
