"""Find some plan soon, then shorter ones. It proves nothing.

After the first plan, each round keeps the first few steps of the plan in hand and searches anew
from there, with other random choices. A result that is no worse takes its place.
"""

from itertools import cycle
from random import Random

from portfolio.members.context import Context
from portfolio.members.plans import announce, tidy
from portfolio.protocol import Retired
from portfolio.search.parallelise import ParallelPlan
from portfolio.search.tactics import TACTICS, Searcher

_FIRST_BUDGET = 150.0  # evaluations before the first restart
_GROWTH = 1.15
_PATIENCE = 1000  # rounds without a shorter plan, after which the core is better used elsewhere


def run(context: Context) -> None:
    worker = context.start.worker
    random = Random(context.start.seed)
    try:
        searcher = Searcher(context.analysis, context.start.memory, random)
        # Restarts undo an early wrong turn. Their budgets grow, so hard searches end too.
        budget = _FIRST_BUDGET
        for tactic in cycle(TACTICS):
            actions = searcher.plan(searcher.states.init, tactic, budget)
            if actions is not None:
                plan = tidy(searcher.states, [[action] for action in actions])
                _improve(context, searcher, plan, budget, random)
            if actions is not None or searcher.hopeless:
                break
            budget *= _GROWTH
    except MemoryError:
        context.send(Retired(worker, "greedy search does not fit in memory", "memory"))
    else:
        context.send(Retired(worker))


def _improve(
    context: Context, searcher: Searcher, plan: ParallelPlan, budget: float, random: Random
) -> None:
    context.send(announce(context, plan, None))
    states = searcher.states
    # Each tactic gets a share of the time that grows with how often it has helped.
    spent = dict.fromkeys(TACTICS, 0.0)
    wins = dict.fromkeys(TACTICS, 1)
    idle = 0
    while idle < _PATIENCE and len(plan.steps) > context.analysis.lower_bound:
        idle += 1
        kept = plan.steps[: random.randrange(len(plan.steps))] if random.random() < 0.8 else []
        state = states.init
        for step in kept:
            state = states.take(step, state)[1]
        tactic = min(TACTICS, key=lambda tactic: spent[tactic] / wins[tactic])
        before = searcher.spent
        actions = searcher.plan(state, tactic, budget)
        spent[tactic] += searcher.spent - before + len(plan.steps)  # tidying takes time too
        if actions is None:
            continue
        other = tidy(states, kept + [[action] for action in actions])
        if len(other.steps) < len(plan.steps):
            context.send(announce(context, other, None))
            wins[tactic] += 1
            idle = 0
        plan = min(other, plan, key=_cost)


def _cost(plan: ParallelPlan) -> tuple[int, int]:
    """Among plans of one makespan, those with less to do late are closer to losing a step."""
    return len(plan.steps), sum(time * time * len(step) for time, step in enumerate(plan.steps))
