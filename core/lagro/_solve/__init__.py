"""One solve: its components, the recourse solver, certification, the status and the result."""
