"""Mutexes and levels by machine code, which pays on tasks with many actions."""
