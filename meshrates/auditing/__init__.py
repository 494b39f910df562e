"""Auditing rates that already exist, and replacing them.

`audit` hands a file to `foreign`, which needs `inference`, or to `exports`. Both end in
`examination`, which gives the `result`. `repair` makes new rates for the same species.
"""
