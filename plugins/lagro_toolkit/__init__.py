"""What several plugins share and the core does not need. It registers nothing."""
