"""Oracles and a master for sets that stay continuous."""
