"""What is claimed about a set of rates, and how the claim is checked."""
