"""SCIP for MILPs and its LP solver SoPlex for LPs, through PySCIPOpt."""
