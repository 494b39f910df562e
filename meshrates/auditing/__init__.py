"""Certifying and repairing rates that another tool made, whatever file they came from."""
