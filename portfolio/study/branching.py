"""Which kinds of variables CaDiCaL branches on: the paper's section 5.3.

An external propagator is told of each new decision level and of each assignment. It can only
watch frozen variables, so the solver runs without variable elimination.
"""

from collections import Counter
from typing import Any, NamedTuple

from pysat.engines import Propagator
from pysat.solvers import Cadical195

from portfolio.encodings.core.base import Encoding
from portfolio.study.formula import Formula

EPOCH = 1000  # decisions: the paper's k


class Branching(NamedTuple):
    horizon: int
    outcome: str  # satisfiable, unsatisfiable or stopped
    variables: dict[str, int]  # by kind
    decisions: list[str]  # the kind of each, in order

    def frequencies(self, epoch: int) -> dict[str, list[float]]:
        """For each kind and whole epoch, the chance of a given variable at a given decision."""
        starts = range(0, len(self.decisions) - epoch + 1, epoch)
        epochs = [Counter(self.decisions[start : start + epoch]) for start in starts]
        return {k: [e[k] / epoch / count for e in epochs] for k, count in self.variables.items()}

    @property
    def epoch(self) -> int:
        """The paper's, or less if that would leave too few points to plot."""
        return max(1, min(EPOCH, len(self.decisions) // 20))

    def to_json(self) -> dict[str, Any]:
        made = Counter(self.decisions)
        return {
            "outcome": self.outcome,
            "variables": self.variables,
            "decisions": {kind: made[kind] for kind in self.variables},
            "epoch": self.epoch,
            "frequencies": self.frequencies(self.epoch),
        }


class _Watcher(Propagator):  # type: ignore[misc]
    def __init__(self, solver: Any) -> None:
        super().__init__()
        self.solver = solver
        self.decided: list[int] = []
        self.opening = False

    def on_new_level(self) -> None:
        self.opening = True

    def on_assignment(self, lit: int, fixed: bool = False) -> None:
        if self.opening and not fixed and self.solver.is_decision(lit):
            self.decided.append(abs(lit))
            self.opening = False

    def on_backtrack(self, to: int) -> None:
        self.opening = False

    def check_model(self, model: list[int]) -> bool:
        return True

    def decide(self) -> int:
        return 0  # the solver's own choice

    def propagate(self) -> list[int]:
        return []

    def add_clause(self) -> list[int]:
        return []


def watch(formula: Formula, limit: int) -> Branching:
    """Solve the formula, for about `limit` decisions at most."""
    kinds = [kind for _, kind, _, _ in formula.meanings()]
    with Cadical195() as solver:
        watcher = _Watcher(solver)
        solver.connect_propagator(watcher)
        for variable in range(1, len(kinds) + 1):
            solver.observe(variable)
        for block in formula.blocks():
            for clause in block.clauses():
                solver.add_clause(clause)
        solver.dec_budget(limit)
        answer = solver.solve_limited()
    outcome = {True: "satisfiable", False: "unsatisfiable", None: "stopped"}[answer]
    decisions = [kinds[variable - 1] for variable in watcher.decided]
    return Branching(formula.horizon, outcome, dict(Counter(kinds)), decisions)


def watch_upward(encoding: Encoding, horizon: int, limit: int) -> Branching:
    """The first horizon from this one that is satisfiable, or that uses up the decisions.

    Each refutation is charged too, so that this ends on a task without a plan.
    """
    spent = 0
    while True:
        branching = watch(Formula(encoding, horizon), limit)
        spent += max(len(branching.decisions), limit // 50, 1)
        if (
            branching.outcome != "unsatisfiable"
            or spent > 2 * limit
            or encoding.analysis.unsolvable
        ):
            return branching
        horizon += 1
