"""A relaxation of a timed task, in ticks of one length, as a formula. See docs/time.md."""
