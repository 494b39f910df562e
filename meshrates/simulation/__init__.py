"""The reference SSA, its ensembles, and the cross-check of exports."""
