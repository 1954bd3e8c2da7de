"""How often variables occur in a formula: the paper's sections 5.2 and 5.4."""

import math
from collections import Counter, defaultdict
from itertools import chain
from statistics import fmean, pstdev
from typing import Any

from portfolio.study.formula import Formula

PERCENTS = (1, 2, 5, 10)


def h_values(formula: Formula) -> dict[str, list[int]]:
    """For each kind of variable, the number of clauses that each one is in."""
    counts: Counter[int] = Counter()
    for block in formula.blocks():
        counts.update(chain.from_iterable(block.clauses()))
    values = defaultdict(list)
    for variable, kind, _, _ in formula.meanings():
        values[kind].append(counts[variable] + counts[-variable])
    return dict(values)


def spread(values: list[int]) -> dict[str, float]:
    return {"mean": fmean(values), "deviation": pstdev(values)}


def top_set(values: dict[str, list[int]], percent: float) -> dict[str, Any]:
    """Definitions 9 to 11. As in the paper's equation 3, auxiliary variables are not ranked."""
    values = {kind: own for kind, own in values.items() if kind != "auxiliary"}
    ranked = sorted(chain.from_iterable(values.values()), reverse=True)
    percentile = ranked[math.ceil(percent * len(ranked) / 100) - 1] if ranked else 0
    top = {kind: [h for h in own if h >= percentile] for kind, own in values.items()}
    index = None
    if "transition" in values:
        share = len(top["transition"]) / sum(map(len, top.values()))
        index = share / (len(values["transition"]) / len(ranked))
    return {
        "percent": percent,
        "percentile": percentile,
        "variables": {kind: len(own) for kind, own in top.items()},
        "mean_h": {kind: fmean(own) if own else None for kind, own in top.items()},
        "transition_index": index,
    }
