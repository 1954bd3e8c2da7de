"""The members for timed tasks."""
