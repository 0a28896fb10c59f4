"""Any solver that Pyomo drives."""
