"""Check that a scheduling problem is a relaxation of a timed task, row by row.

Take any plan. Each operation has a set of activities, of which some occur. The operation stands for
the *one occurrence among them that ends first*, in every row. No two operations share an activity,
so no two stand for one occurrence. Give each the start of its occurrence, and the mode that lists
its activity. A mode lasts no longer than its activities, so it lies within the occurrence. The
tests in this package show that this is a solution, and that it ends no later than the plan.

No test assumes that an action occurs only once, or that it does not overlap itself.
"""

from portfolio.trusted.verify.structure.rows import FIELDS, OPTIONAL_FIELDS, checked_model

__all__ = ["FIELDS", "OPTIONAL_FIELDS", "checked_model"]
