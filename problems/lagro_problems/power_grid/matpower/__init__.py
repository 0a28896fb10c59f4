"""MATPOWER case files: text → `statements` → `case`, with its `arithmetic` applied → `grid`."""

from lagro_problems.power_grid.matpower.grid import read

__all__ = ["read"]
