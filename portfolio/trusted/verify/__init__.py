"""Checks of plans and certificates. Nothing here imports an encoding or an analysis."""
