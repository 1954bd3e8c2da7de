"""The systems that the paper builds or compares with."""
