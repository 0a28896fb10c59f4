"""For plugin authors: algebra that calls no solver. The switched form, its blocks and its cuts."""
