"""Finding components, reading their options, and calling them."""
