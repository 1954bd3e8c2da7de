"""Planning again: the problem part-way through a plan, and the repair of a broken plan."""
