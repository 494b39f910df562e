"""The reference SSA, its ensembles, and the cross-check of exports.

DiscreteModel -> engine/ -> ensembles/ -> output/ (simulate) or checks/ (crosscheck)
"""
