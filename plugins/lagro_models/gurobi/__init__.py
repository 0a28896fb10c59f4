"""The reader of gurobipy models."""
