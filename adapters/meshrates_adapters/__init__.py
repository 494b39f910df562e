"""The simulators' file formats, which the core finds through entry points."""
