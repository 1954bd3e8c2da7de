"""A* over whole steps. docs/search.md describes the method and its certificate."""
