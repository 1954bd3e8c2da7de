"""Find the scheduling problem within a timed task: see trusted/schedule_model.py.

Nothing here is trusted. Each row comes with hints, by which trusted/verify/structure/ checks it,
and the reasons why the rows hold are written there.
"""

from portfolio.timed.structure.assembly import find_structure
from portfolio.timed.structure.found import Structure

__all__ = ["Structure", "find_structure"]
