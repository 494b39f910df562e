"""The methods, one to a file. Each turns the finite-element weights s into weights w >= 0."""
