"""From a model's keys to its blueprint: regions, species, reactions and times, all checked."""
