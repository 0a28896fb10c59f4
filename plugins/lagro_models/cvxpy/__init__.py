"""The reader of CVXPY problems."""
