"""Parts of proofs: the adversary's programs, bounds on duals, and pools of responses."""
