"""Put what explaining has found into words, and find it in the plan."""

import re
from collections.abc import Collection, Sequence

from portfolio.coordinator.conflicts import Conflicts
from portfolio.coordinator.ending import Ended
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.verdict import steps
from portfolio.explain.wording import listed, sentence
from portfolio.protocol import Found
from portfolio.result import Explanation

EMPTY_PLAN = Explanation(goals=(), minimal=True, text="The goal holds from the start.")
_CUTS = {
    "time": "the time limit was reached",
    "cpu": "the CPU limit was reached",
    "memory": "memory ran short",
    "cancelled": "the job was cancelled",
    "budget": "explaining took too long; with --time-limit it goes on until that limit",
}


def why_cut(ended: Ended | None) -> str:
    return _CUTS.get(ended.cause, ended.detail) if ended else "no search could settle it"


def explanation(known: Conflicts, ledger: Ledger, reason: str, cut: Ended | None) -> Explanation:
    """`reason` is a member's, for the job's answer."""
    survey, numbers = known.survey, sorted(known.core)
    goals = tuple(survey.goals[number] for number in numbers)
    reason = known.reason or reason
    sentences = [_claim(goals, len(survey.goals), ledger)]
    if not known.minimal:
        sentences.append(f"A smaller set may do so too, but {why_cut(cut)}")
    elif len(goals) > 1:
        rest = "fewer steps would do" if ledger.plan else "the others can"
        sentences.append(f"Without any one of them, {rest}")
    if ledger.plan is None:
        # The reason may be about the very same goals, and then says more.
        same = ledger.unsolvable and known.minimal and len(goals) == 1 and goals[0] in reason
        text = " ".join(map(sentence, [reason] if same else [*sentences, known.reason]))
        return Explanation(goals=goals, minimal=known.minimal, text=text.strip())
    names = [name for step in ledger.plan.steps for name in step]
    achievers = sorted({survey.achievers[n] for n in numbers if n in survey.achievers})
    path = critical_path(ledger.plan, achievers)
    shown = [names[place] for place in path]
    if len(shown) > 8:
        shown[4:-3] = ["..."]
    sentences += [reason] * bool(reason)
    if len(path) > 1:
        sentences.append(f"The plan's critical path has {len(path)} actions: {', '.join(shown)}")
    return Explanation(
        goals=goals,
        minimal=known.minimal,
        text=" ".join(map(sentence, sentences)),
        critical_path=path,
        achievers=tuple(achievers),
        resource=reason,
        resource_users=_users(reason, survey.taken),
    )


def _users(reason: str, taken: Sequence[Sequence[str]]) -> tuple[int, ...]:
    """The actions that take an atom for which the reason says that actions compete. If it names
    only some of those atoms, the rest are taken to have the same predicates."""
    named = reason.partition("compete for ")[2]
    atoms = re.findall(r"\([^()]*\)", named)
    starts = tuple(atom.split(" ")[0] + " " for atom in atoms if "other atoms" in named)
    return tuple(
        place
        for place, own in enumerate(taken)
        if any(atom in named or atom.startswith(starts) for atom in own)
    )


def _claim(goals: tuple[str, ...], count: int, ledger: Ledger) -> str:
    length = steps(ledger.lower_bound)
    if not ledger.plan:
        length = "" if ledger.unsolvable else f" within {steps(ledger.lower_bound - 1)}"
    if len(goals) == 1:
        verb = f"alone needs {length}" if ledger.plan else f"cannot be reached{length}"
        return f"The goal {goals[0]} {verb}"
    which = f"The {count} goals" if len(goals) == count else f"{len(goals)} of the {count} goals"
    verb = f"together need {length}" if ledger.plan else f"cannot be reached together{length}"
    return f"{which} {verb}: {listed(goals)}"


def critical_path(plan: Found, ends: Collection[int]) -> tuple[int, ...]:
    """A longest chain of ordered actions. Of several, one that stops at one of `ends`."""
    depths = [1] * sum(map(len, plan.steps))
    parents: dict[int, int] = {}
    for first, then in sorted(plan.order):
        if depths[first] >= depths[then]:
            depths[then], parents[then] = depths[first] + 1, first
    path = [max(range(len(depths)), key=lambda place: (depths[place], place in ends))]
    while path[-1] in parents:
        path.append(parents[path[-1]])
    return tuple(path[::-1])
