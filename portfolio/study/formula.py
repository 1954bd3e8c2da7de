"""The whole formula of one horizon, in this process."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from portfolio.analysis.analysis import Analysis, analyse
from portfolio.encodings import CHOICES, ENCODINGS
from portfolio.encodings.core.base import Block, Encoding, Placed, Settings, moved
from portfolio.encodings.core.dimacs import Dimacs
from portfolio.errors import PortfolioError, Unsupported, UsageError
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from portfolio.workers.resources import capacity

BYTES_PER_CLAUSE = 250  # at the peak of building a step


class TooLarge(PortfolioError):
    status = "out_of_memory"


def analysed(domain: Source | None, problem: Source, semantics: str) -> Analysis:
    model = read_model(domain, problem)
    if model.is_timed:
        raise Unsupported(
            "this task is timed, so it has no formula of steps: use `portfolio solve`"
        )
    return analyse(model, ground(model, semantics))


def settings_for(name: str, assignments: Iterable[str] = ()) -> dict[str, Any]:
    """An encoding's defaults, changed by texts such as `amo=linear` and `subsumed=false`."""
    if name not in ENCODINGS:
        raise UsageError(f"unknown encoding {name!r}: use {', '.join(ENCODINGS)}")
    settings = dict(ENCODINGS[name].defaults)
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        if key not in settings:
            raise UsageError(f"{name} has no setting {key!r}: it has {', '.join(settings)}")
        choices = CHOICES.get(key, ("true", "false"))
        if text not in choices:
            raise UsageError(f"{key} cannot be {text!r}: use {', '.join(choices)}")
        settings[key] = text if key in CHOICES else text == "true"
    return settings


def build(analysis: Analysis, name: str, settings: Settings) -> Encoding:
    """Raises `Unsupported` or `TooLarge` before the work starts, if the task does not suit."""
    entry = ENCODINGS[name]
    if not entry.handles(analysis.task):
        able = ", ".join(other for other, e in ENCODINGS.items() if e.beyond_strips)
        raise Unsupported(f"{name} cannot encode conditional effects: use --encoding {able}")
    clauses = entry.load().estimate(analysis, settings)
    if clauses * BYTES_PER_CLAUSE > capacity()[1]:
        raise TooLarge(f"{name} would have about {clauses:,} clauses a step: too many for memory")
    return entry.load()(analysis, settings)


class Formula(NamedTuple):
    """Satisfiable just when a plan of at most `horizon` steps exists."""

    encoding: Encoding
    horizon: int

    @property
    def variables(self) -> int:
        return self.encoding.variables(self.horizon)

    def check_size(self) -> None:
        if self.variables >= 1 << 31:
            raise UsageError(f"horizon {self.horizon} needs more variables than DIMACS can number")

    def blocks(self) -> Iterator[Placed]:
        """The layers, then the goal as unit clauses."""
        for time in range(self.horizon + 1):
            yield from self.encoding.layer(time)
        goal = self.encoding.goal(self.horizon)
        offset = min(map(abs, goal), default=1) - 1  # a block costs as much as its highest variable
        yield Block("goal units", ([moved(x, -offset)] for x in goal)).at(offset)

    def dimacs(self) -> Iterator[str]:
        clauses = sum(block.size()[0] for block in self.blocks())
        yield f"p cnf {self.variables} {clauses}\n"
        yield from map(Dimacs().text, self.blocks())

    def meanings(self) -> Iterator[tuple[int, str, int, str]]:
        """Each variable, with its kind, its time and its name."""
        return ((v, *self.encoding.meaning(v)) for v in range(1, self.variables + 1))
