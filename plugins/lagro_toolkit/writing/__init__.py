"""MPS and LP files of a problem's master, and of any program. Provisional."""
