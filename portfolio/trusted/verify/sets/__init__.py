"""The checks behind a proof by sets of states."""
