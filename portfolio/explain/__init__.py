"""Why a task has no plan, or no shorter one, in terms of the goal conditions as written."""
