"""Plan files, and the validator that replays a plan on the task as written."""
