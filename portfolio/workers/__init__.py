"""The processes that do a job's work, behind one small interface."""
