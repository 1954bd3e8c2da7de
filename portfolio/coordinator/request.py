"""What a job is asked to do."""

import os
from typing import NamedTuple

from portfolio.coordinator.ledger import Ledger
from portfolio.options import Options
from portfolio.protocol import Load
from portfolio.trusted.read.files import load
from portfolio.trusted.read.model import Source

_ANY_GAP = 1 << 30


class Request(NamedTuple):
    domain: Source | None
    problem: Source
    options: Options
    certify: bool

    def ledger(self) -> Ledger:
        """An empty one, which closes when this request is met."""
        options = self.options
        gap = _ANY_GAP if options.gap == "any" else int(options.gap or 0)
        return Ledger(self.certify or options.check, options.max_horizon, gap)

    def load(self) -> Load:
        """The order for a host."""
        options, plan = self.options, self.options.start_from
        if not (plan is None or isinstance(plan, Source)):
            plan = load(os.fspath(plan))
        certify = self.certify or options.check
        return Load(
            self.domain, self.problem, options.semantics, certify, plan, options.memory_limit
        )
