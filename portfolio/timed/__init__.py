"""Plans and bounds for timed tasks."""
