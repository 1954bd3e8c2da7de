"""Runs one job: its bounds, its stages, the cores of their workers, its limits and certificate."""
