"""Say in one sentence, in the task's own words, what forces a bound."""

from collections import Counter

from portfolio.analysis.counting.exact import Argument
from portfolio.trusted.literals import node_of
from portfolio.trusted.task import Task, written

MOST_NAMED = 3


def reason(task: Task, argument: Argument) -> str:
    rows = [row for _, row in sorted(argument.rows, key=lambda pair: -pair[0])]
    sources = [source for row in rows for _, source in row.sources]
    counted = [node_of(x) for row in rows + sources for x in row.literals]
    if argument.bound is None:
        if not counted:
            return "no action can make the goal true"
        return f"the actions cannot supply {_listed(task, counted)} as often as the goal requires"
    cliques = [row for row in rows if row.field == "cliques"]
    actions = [task.actions[n] for row in cliques for n in row.minus.tolist()]
    counts = Counter(atom for action in actions for atom in action.delete + action.lock)
    # An atom that only one of them uses up is no cause for a clash.
    contested = [atom for atom, users in counts.most_common() if users > 1]
    if task.semantics == "sequential" or not contested:
        which = f"needed for {_listed(task, counted)}" if counted else "needed for the goal"
    else:
        which = f"that compete for {_listed(task, contested)}"
    if len(cliques) != 1:
        return f"the actions {which} do not fit in {_some(argument.bound - 1, 'step')}"
    idle = min(cliques[0].least, argument.bound - 1)
    runs = argument.bound - idle
    sentence = f"at least {_some(runs, 'action')} {which} must run, one a step"
    return sentence + f", with {_some(idle, 'more step')} before or after" * bool(idle)


def _some(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _listed(task: Task, atoms: list[int]) -> str:
    names = list(dict.fromkeys(written(task.atoms[atom]) for atom in atoms))
    if len(names) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = ["other atoms"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
