"""The reference SSA, its ensembles, and the cross-check of exports.

`engine` makes one run of a `DiscreteModel`, and `ensembles` many. `output` writes them for
`simulate`, and `checks` tests them for `crosscheck`. `hitting` samples first-hitting times.
"""
