"""From a set of cells to certified, non-negative jump rates.

`solving` runs a method once for each set of cells, `building` assembles and certifies an
`Operator`, and `sharing` lets species use the same one. `checks` re-checks a stored operator.
"""
