"""What `verify` needs to repeat the search: the means of pruning, and not the states."""

from typing import Any

from portfolio.certificate_text import format_sets
from portfolio.search.optimal.strategy import Strategy
from portfolio.trusted.bits import members


def describe(strategy: Strategy) -> tuple[dict[str, Any], list[bytes]]:
    """The fields and the data of a proof for the present bound, or for any lower one."""
    task, search, estimates = strategy.packing.task, strategy.search, strategy.estimates
    visited = search.states + search.passed
    fields: dict[str, Any] = {
        "atoms": task.atoms,
        "mutexes": format_sets(strategy.analysis.mutexes),
        "traps": list(zip(strategy.traps, format_sets(strategy.traps.values()))),
        "symmetries": [symmetry.pairs for symmetry in search.symmetries],
        "lanes": [],
        "variables": [],
        "sums": [],
        "landmarks": int(search.relaxed.facts > 0),
        # The margin is for a check that prunes a little differently.
        "states": min(visited + visited // 4 + 16, (1 << 30) - 1),
    }
    if not estimates or not estimates.sums:
        return fields, []
    if task.semantics != "sequential":
        names = [(action.name, action.ordinal) for action in task.actions]
        fields["lanes"] = [[names[action] for action in members(x)] for x in estimates.lanes]
    fields["variables"] = [(each.atoms, int(each.full)) for each in estimates.variables.all]
    fields["sums"] = [[pattern for pattern, _ in terms] for terms in estimates.sums]
    return fields, [table.tobytes() for terms in estimates.sums for _, table in terms]
