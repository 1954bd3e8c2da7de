"""The figures of `portfolio analyze`, ready for JSON."""

from collections import Counter
from statistics import fmean
from typing import Any

from portfolio.encodings import ENCODINGS
from portfolio.encodings.paper import reductions
from portfolio.encodings.paper.sas import ANY, Sas, sas_view
from portfolio.study.formula import Formula
from portfolio.study.frequencies import PERCENTS, h_values, spread, top_set


def summary(formula: Formula) -> dict[str, Any]:
    analysis = formula.encoding.analysis
    clauses: Counter[str] = Counter()
    for placed in formula.blocks():
        clauses[placed.block.label] += placed.size()[0]
    values = h_values(formula)
    sas = sas_view(analysis) if ENCODINGS["sase"].handles(analysis.task) else None
    return {
        "semantics": analysis.task.semantics,
        "horizon": formula.horizon,
        "atoms": len(analysis.task.atoms),
        "actions": len(analysis.task.actions),
        "state_variables": sas and len(sas.variables),
        "transitions": sas and transition_counts(sas),
        "action_cliques": sas and clique_counts(sas),
        "reducible_actions": sas and reducible_counts(sas),
        "variables": {kind: len(own) for kind, own in values.items()},
        "clauses": {label: count for label, count in sorted(clauses.items()) if count},
        "h": {kind: spread(own) for kind, own in values.items()},
        "top": [top_set(values, percent) for percent in PERCENTS],
    }


def transition_counts(sas: Sas) -> dict[str, int]:
    counts = dict.fromkeys(("regular", "prevailing", "mechanical", "locking"), 0)
    for t in sas.transitions:
        if t.source in (ANY, t.target) and t.exclusive:
            kind = "locking"
        else:
            kind = "mechanical" if t.source == ANY else "regular" if t.exclusive else "prevailing"
        counts[kind] += 1
    return counts


def clique_counts(sas: Sas) -> dict[str, dict[str, float]]:
    """Table 2. As there, a clique of one action counts, though it needs no clause."""

    def counts(drop_subsumed: bool) -> dict[str, float]:
        sizes = [len(sas.supporters[x]) for x in reductions.action_cliques(sas, drop_subsumed)]
        return {"count": len(sizes), "mean_size": fmean(sizes) if sizes else 0.0}

    return {"before": counts(False), "after": counts(True)}


def reducible_counts(sas: Sas) -> dict[str, float]:
    """Table 3. An action that both reductions could remove counts for the first."""
    unary = reductions.unary_transitions(sas).keys()
    differences = reductions.unary_differences(sas).keys() - unary
    defined = {a for shared, _ in reductions.difference_sets(sas) for a in sas.supporters[shared]}
    return {
        "unary_transitions": len(unary),
        "unary_differences": len(differences),
        "unsafe_differences": len(defined - differences - unary),
        "percent": 100 * (len(unary) + len(differences)) / max(len(sas.of_action), 1),
    }
