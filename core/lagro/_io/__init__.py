"""Text files, result files and checkpoints."""
