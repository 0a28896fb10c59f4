"""Oracles that find costly scenarios and prove nothing."""
