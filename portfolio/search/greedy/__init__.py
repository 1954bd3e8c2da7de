"""Searches for any plan, and for shorter ones. Their loops are kernels: see `trusted.compiled`."""
