"""Search from both ends over sets of states, held as decision diagrams."""
