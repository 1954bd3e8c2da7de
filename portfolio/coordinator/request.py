"""What a job is asked to do."""

import os
from typing import NamedTuple

from portfolio.options import Options
from portfolio.protocol import Found, Load, is_usual
from portfolio.trusted.read.files import load
from portfolio.trusted.read.model import Source


class Request(NamedTuple):
    domain: Source | None
    problem: Source
    options: Options
    certify: bool

    def load(self, unpriced: Found | None = None) -> Load:
        """The order for a host, which will report the cost of the `unpriced` plan."""
        options = self.options
        if unpriced:
            from portfolio.plan_text import format_plan

            plan: Source | None = Source("the stored plan", format_plan(unpriced.steps).encode())
        else:
            plan = _read(options.start_from)
        task = self.domain, self.problem, options.semantics
        certify = self.certify or options.check
        usual = is_usual(options.config, options.encoding, options.solver)
        memory, seconds = options.memory_limit, options.time_limit
        return Load(*task, certify, plan, memory, options.epsilon, usual, seconds, self.near)

    @property
    def near(self) -> Source | None:
        return _read(self.options.stay_near)

    def notes_on_time(self) -> list[str]:
        """For the options that mean nothing to a timed task."""
        options = self.options
        given = {
            "--semantics": options.semantics != Options.semantics,
            "--max-horizon": options.max_horizon is not None,
            "--objective steps,cost": options.objective != Options.objective,
            "--encoding": options.encoding is not None,
            "--solver": options.solver is not None,
        }
        ignored = [name for name, is_given in given.items() if is_given]
        return [f"{name} is ignored: it is about steps, and this task is timed" for name in ignored]


def _read(plan: str | os.PathLike[str] | Source | None) -> Source | None:
    return plan if plan is None or isinstance(plan, Source) else load(os.fspath(plan))
