"""How a model is written: TOML, its keys, units and formulas, and where a mistake is."""
