"""For plugin authors: parts of algorithms that call a solver through a `Search`."""
