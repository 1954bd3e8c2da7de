"""Tours in a timed task: agents that must visit stops, as a min-max vehicle routing problem."""
