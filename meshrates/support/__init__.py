"""Plumbing shared by every stage: files, progress, compilation and array types."""
