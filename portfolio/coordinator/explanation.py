"""Run the stage that explains a job's answer, and put what it has found into words."""

import re
from collections.abc import Collection, Sequence

from portfolio import assumptions
from portfolio.coordinator.conflicts import Conflicts
from portfolio.coordinator.ending import Ended, attempt
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.objectives import STEPS
from portfolio.coordinator.stages.explain import Explain
from portfolio.coordinator.state import State
from portfolio.coordinator.supervisor import Supervisor
from portfolio.explain.wording import NEVER, listed, sentence
from portfolio.options import Options
from portfolio.protocol import Found, Member
from portfolio.result import Explanation

#: Without a limit on time, explaining may take this many times as long as the answer did,
FACTOR = 5
#: or this many seconds if that is more.
LEAST = 10.0
#: The least seconds for naming a goal that never holds, when no explanation was asked for.
LEAST_UNASKED = 1.0

EMPTY_PLAN = Explanation(goals=(), minimal=True, text="The goal holds from the start.")
INSTANT_PLAN = Explanation(goals=(), minimal=True, text="The goal is reached in no time.")
_CUTS = {
    "time": "the time limit was reached",
    "cpu": "the CPU limit was reached",
    "memory": "memory ran short",
    "cancelled": "the job was cancelled",
    "budget": "explaining took too long; with --time-limit it goes on until that limit",
    "exhausted": "no search could settle it",
}


def explain(state: State, supervisor: Supervisor, members: Sequence[Member]) -> Explanation | None:
    """For a job that has its answer. Raises `Ended` only if the job is suspended."""
    findings, answer, asked = state.findings, state.findings.answer, state.options.explain
    if answer.plan and not answer.optimal:
        state.note("there is no explanation, as the plan is not known to be optimal")
        return None
    if answer.value == 0:
        return EMPTY_PLAN if findings.objective is STEPS else INSTANT_PLAN
    spent = state.journal.now()
    stage = Explain(members, findings, spent, minimise=asked)
    cut = attempt(lambda: supervisor.run(stage, _budget(state.options, spent)))
    if cut and cut.cause == "suspended":
        raise cut
    known = stage.known
    if known is None:
        if asked:
            state.note(f"there is no explanation: {_why(cut)}")
        return None
    if findings.lacks_culprit and len(known.core) == 1 and (answer.assumes or not known.assumes):
        findings.why_unsolvable = f"the goal {known.survey.goals[min(known.core)]} {NEVER}"
    return _worded(known, findings, cut) if asked else None


def _budget(options: Options, spent: float) -> float | None:
    """In seconds of the job's clock. None leaves it to the job's limits."""
    if not options.explain:
        return max(LEAST_UNASKED, 2 * spent)
    if options.time_limit is None and options.cpu_limit is None:
        return max(LEAST, FACTOR * spent)
    return None


def _why(cut: Ended | None) -> str:
    return _CUTS.get(cut.cause, cut.detail) if cut else _CUTS["exhausted"]


def _worded(known: Conflicts, findings: Findings, cut: Ended | None) -> Explanation:
    answer, survey, numbers = findings.answer, known.survey, sorted(known.core)
    goals = tuple(survey.goals[number] for number in numbers)
    reason = known.reason or findings.reason
    among = assumptions.among(answer.assumes or known.assumes)
    sentences = [_claim(goals, len(survey.goals), findings, among)]
    if not known.minimal:
        sentences.append(f"A smaller set may do so too, but {_why(cut)}")
    elif len(goals) > 1:
        less = "fewer steps" if findings.objective is STEPS else "less time"
        rest = f"{less} would do" if answer.plan else "the others can"
        sentences.append(f"Without any one of them, {rest}")
    if answer.plan is None:
        # The reason may be about the very same goals, and then says more.
        same = answer.unsolvable and known.minimal and len(goals) == 1 and goals[0] in reason
        sentences = [reason] if same and not among else [*sentences, known.reason]
        text = " ".join(map(sentence, sentences))
        return Explanation(goals=goals, minimal=known.minimal, text=text.strip())
    achievers = sorted({survey.achievers[n] for n in numbers if n in survey.achievers})
    if isinstance(answer.plan, Found):
        names = [name for step in answer.plan.steps for name in step]
        path = critical_path(answer.plan, achievers)
    else:
        names, path = [entry.action for entry in answer.plan.entries], survey.critical_path
    shown = [names[place] for place in path]
    if len(shown) > 8:
        shown[4:-3] = ["..."]
    if reason:
        sentences.append(reason)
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


def _claim(goals: tuple[str, ...], count: int, findings: Findings, among: str) -> str:
    answer = findings.answer
    if answer.plan:
        length = f"{answer.objective.amount(answer.bound)}{among}"
    else:
        length = among if answer.unsolvable else f" within {STEPS.amount(answer.bound - 1)}"
    if len(goals) == 1:
        verb = f"alone needs {length}" if answer.plan else f"cannot be reached{length}"
        return f"The goal {goals[0]} {verb}"
    which = f"The {count} goals" if len(goals) == count else f"{len(goals)} of the {count} goals"
    verb = f"together need {length}" if answer.plan else f"cannot be reached together{length}"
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
