"""Work on explicit states: the searches of the state-space members, and tidying of plans."""
