"""The default encoding, and the only one that certificates know."""
