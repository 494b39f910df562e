"""What the core and the adapters agree on: how formats are found, and what they store."""
