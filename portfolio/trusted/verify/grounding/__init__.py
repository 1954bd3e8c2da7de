"""Check a ground task against the model, so that the grounder need not be trusted.

Call the task's atoms R. If R holds the initial state, and no action whose conditions can hold
within R adds an atom outside it, then by induction no plan ever leaves R. So it is enough to list
the actions whose positive preconditions lie in R, to instantiate them as the validator does, and
to find each of them in the task, with the same conditions and effects.

No code is shared with `trusted.ground`.
"""
