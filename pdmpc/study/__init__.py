"""Many runs and their comparison: sweeps, and the paper's experiments."""
