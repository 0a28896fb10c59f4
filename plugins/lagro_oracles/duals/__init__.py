"""Oracles that argue from the duals of the recourse."""
