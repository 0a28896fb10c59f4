"""Oracles that argue from responses, each of which serves some scenarios."""
