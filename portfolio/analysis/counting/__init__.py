"""Lower bounds from a linear program of operator counts. See docs/internals/counting.md."""
