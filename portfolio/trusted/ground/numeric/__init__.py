"""Compile the fluents of a task without time into atoms and gates. See docs/numbers.md."""
