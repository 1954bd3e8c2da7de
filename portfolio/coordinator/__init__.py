"""Runs one job: its ledger, scheduler, limits and certificate."""
