"""A formula that relaxes a timed task to ticks of one length. See docs/internals/time.md."""
