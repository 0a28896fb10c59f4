"""What is minimised, where that is not the worst case."""
