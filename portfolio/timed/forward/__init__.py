"""Greedy search for timed plans, and their improvement. docs/internals/early-plans.md describes it.

The kernels compute with floats and rounded times. So what they find is only a proposal, which is
scheduled and validated exactly before anyone hears of it.
"""
