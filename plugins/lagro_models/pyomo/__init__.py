"""The reader of Pyomo models."""
