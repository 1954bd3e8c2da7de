"""The stages of a job. Each is a source of queries, and leaves cores and faults to the pool."""
