"""Questions about plans that take many solves: `lagro.simulate` and `lagro.sweep`."""
