"""Solve the scheduling problem of `trusted/schedule_model.py`. It knows nothing of PDDL."""
