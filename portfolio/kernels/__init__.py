"""What the kernels of the provers share. `trusted.compiled` says what a kernel is."""
