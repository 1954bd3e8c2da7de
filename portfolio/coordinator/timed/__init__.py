"""The ledger, the scheduler and the verdict of a timed task."""
