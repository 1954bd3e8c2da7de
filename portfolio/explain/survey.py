"""What the analysis and the job's plan tell about the goal conditions."""

from collections.abc import Sequence

from portfolio.explain.conditions import text
from portfolio.explain.events import GoalSet, Survey
from portfolio.explain.goals import Goals
from portfolio.search.named_plans import numbered
from portfolio.search.parallelise import parallelise
from portfolio.search.states import Memo, States
from portfolio.search.trim import trim
from portfolio.trusted.bits import mask
from portfolio.trusted.literals import node_of
from portfolio.trusted.task import written


class Replay:
    """Follows plans, and sees which conditions hold. `steps` is the job's plan."""

    def __init__(self, goals: Goals, steps: Sequence[Sequence[str]] | None) -> None:
        self.goals = goals
        self.states = States(goals.analysis.task)
        self.plan = (steps and numbered(goals.analysis.model, self.states, steps)) or []
        self._tests = [self.states.test(literals) for literals in goals.literals]

    def holding(self, state: int) -> GoalSet:
        memo: Memo = {}
        passes = self.states.passes
        return frozenset(n for n, test in enumerate(self._tests) if passes(test, state, memo))

    def trace(self, plan: list[list[int]]) -> list[int]:
        """The state before each step and after the last."""
        trace = [self.states.init]
        for step in plan:
            trace.append(self.states.take(step, trace[-1])[1])
        return trace

    def shortcut(self, chosen: GoalSet, horizon: int) -> GoalSet:
        """The conditions reached in time by the part of the job's plan that `chosen` needs."""
        if not self.plan:
            return frozenset()
        states = States(self.goals.only(chosen)[1])
        plan = parallelise(states, trim(states, self.plan)).steps
        return self.holding(self.trace(plan[:horizon])[-1])

    def after(self, steps: Sequence[Sequence[str]], chosen: GoalSet) -> GoalSet:
        """All that a valid plan for `chosen` reaches."""
        model, task = self.goals.only(chosen)
        plan = numbered(model, States(task), steps)
        return chosen if plan is None else self.holding(self.trace(plan)[-1])


def survey(
    worker: int, goals: Goals, steps: Sequence[Sequence[str]] | None, horizon: int | None
) -> Survey:
    """All the conditions together must be out of reach within `horizon`."""
    texts = tuple(text(condition, goals.analysis.model) for condition in goals.conditions)
    numbers = range(len(texts))
    if impossible := goals.impossible():
        return Survey(worker, texts, tuple(numbers), frozenset(impossible[:1]), ())
    replay = Replay(goals, steps)
    trace = replay.trace(replay.plan)
    holding = [replay.holding(state) for state in trace]
    # The step that makes each condition true for good.
    last = {n: time for time, held in enumerate(holding[:-1]) for n in numbers if n not in held}
    order = sorted(numbers, key=lambda n: (-last.get(n, -1), -goals.level(n)))
    late = [n for n in order if horizon is not None and goals.level(n) > horizon]
    conflict = frozenset(late[:1] or goals.clash() or numbers)
    reached = tuple(set(holding[: None if horizon is None else horizon + 1]))
    found = Survey(worker, texts, tuple(order), conflict, reached)
    if list(map(len, replay.plan)) != list(map(len, steps or ())):
        return found  # The places of the actions are not those of the job's plan.
    task = goals.analysis.task
    actions = [task.actions[number] for step in replay.plan for number in step]
    return found._replace(
        achievers={n: _achiever(replay, trace, n, time) for n, time in last.items()},
        taken=tuple(tuple(written(task.atoms[x]) for x in (*a.delete, *a.lock)) for a in actions),
    )


def _achiever(replay: Replay, trace: list[int], condition: int, time: int) -> int:
    states, before, after = replay.states, trace[time], trace[time + 1]
    reasons = states.reasons(replay.goals.literals[condition], after, {})
    changed = mask([node_of(x) for x in reasons]) & (before ^ after)
    changes = [states.after(number, before, {}) ^ before for number in replay.plan[time]]
    place = next((n for n, change in enumerate(changes) if change & changed), 0)
    return sum(map(len, replay.plan[:time])) + place
