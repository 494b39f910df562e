"""Meshes: reading, cleaning, topology and regions."""
