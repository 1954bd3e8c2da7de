"""What the proof by ticks rests on: the events of a tick, mutexes, and the rules for clauses."""
