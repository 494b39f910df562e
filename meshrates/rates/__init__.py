"""From geometry to non-negative weights, one method to a file."""
