"""The parts of the cross-check: exact differences, and statistical tests of ensembles."""
