"""A* over whole steps. docs/internals/search.md describes the method and its certificate."""
