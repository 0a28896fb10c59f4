"""A solve under a criterion: the same driver and statuses, with another value of a plan."""
