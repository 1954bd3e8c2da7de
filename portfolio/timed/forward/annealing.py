"""Shorten a plan by simulated annealing over edits."""

from random import Random

from portfolio.timed.forward.edits import Editor
from portfolio.timed.forward.engine import Engine, Meter, Plan
from portfolio.timed.forward.forms import careful
from portfolio.timed.forward.layout import FOREVER

_LOAD = 1.0  # the weight of the mean end of the steps, where the last end has 1
_OVERSHOOT = 1.3  # A plan that is so much longer before it is trimmed has no chance.


class Annealer:
    def __init__(self, engine: Engine, meter: Meter, random: Random) -> None:
        self._engine, self._meter, self._random = engine, meter, random
        self._editor = Editor(engine, random)
        #: Of each edit, lately: how often it has gained, and its work.
        self._gains = [1.0] * len(self._editor.edits)
        self._work = [1.0] * len(self._editor.edits)
        self._steps = 1

    def step(self, plan: Plan, heat: float) -> tuple[Plan | None, bool]:
        """A neighbour, and whether to go on from it. `heat` is the usual loss that is taken, as
        a part of the plan's length."""
        random, engine, before = self._random, self._engine, self._meter.spent
        self._steps = len(plan.moves)
        weights = [(gain + 0.5) / work for gain, work in zip(self._gains, self._work)]
        (way,) = random.choices(range(len(weights)), weights)
        draft = self._editor.draft(plan, self._editor.edits[way])
        effort = (5 + 2 * abs(self._steps - len(draft))) * min(100, random.paretovariate(1.2))
        budget = int(effort * (engine.size + 150 * self._steps))
        bound = min(FOREVER, int(plan.finish * _OVERSHOOT))
        found = engine.mend(draft, careful(random), bound, budget, random.randrange(1, 1 << 30))
        if isinstance(found, Plan) and found.moves != plan.moves and found.finish <= bound:
            found = engine.trim(budget + 100 * self._steps**2)
        self._work[way] += self._meter.spent - before
        if not isinstance(found, Plan):
            return None, False
        loss = self._score(found) - self._score(plan)
        if loss < -4 * self._steps:
            self._gains = [gain * 0.99 for gain in self._gains]
            self._work = [work * 0.99 for work in self._work]
            self._gains[way] += 1
        return found, loss <= 4 * self._steps + heat * plan.finish * random.expovariate(1)

    def _score(self, plan: Plan) -> float:
        return plan.finish + _LOAD * plan.load / self._steps
