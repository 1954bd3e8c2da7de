"""All that a verified claim rests on. Nothing here imports the rest of the planner."""
