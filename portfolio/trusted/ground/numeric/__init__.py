"""Compile the fluents of a task without time into atoms. See docs/internals/numbers.md."""
