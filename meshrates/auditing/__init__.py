"""What another tool's rates mean, and their repair.

A file goes to `unknown_rates`, which needs `inference`, or to `own_exports`. Both end in
`examination`, which gives the `result`. `repair` makes new rates for the same species.
"""
