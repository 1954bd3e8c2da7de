"""Runs one job: the ledger, the scheduler and the limits."""
