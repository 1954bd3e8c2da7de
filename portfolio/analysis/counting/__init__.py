"""Lower bounds from a linear program over how often each action runs. See docs/counting.md."""
