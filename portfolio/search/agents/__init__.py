"""Prioritised planning: one agent at a time, around the plans of those before it."""
