"""Many runs at once: a compiled copy of the loop, and Monte Carlo sweeps over it."""
