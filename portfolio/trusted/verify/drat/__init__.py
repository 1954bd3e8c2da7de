"""Read DIMACS and DRAT, and check that a proof refutes a formula. It knows nothing of tasks."""
