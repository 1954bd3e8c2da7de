"""The parts of the check of a proof by search."""
