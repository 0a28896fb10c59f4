"""The worst case of a plan as a bilinear program, its LP relaxations, and bounds on its duals."""
