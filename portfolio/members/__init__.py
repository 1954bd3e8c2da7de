"""The table of the kinds of member. A new kind is one file and one entry here."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

from portfolio.members import sat_settings
from portfolio.members.kind import Kind
from portfolio.protocol import Member, Ready

if TYPE_CHECKING:
    from portfolio.members.context import Context
    from portfolio.members.timed.context import TimedContext

MANY_ACTIONS = 1400  # for listing all states
SOME_ACTIONS = 100  # for the cost of loading kernels not to matter
UNCOMPILED = 60.0  # seconds, by which the member `compiling` has done its work
SEARCH_AFTER, FOR_AN_ACTION = 0.5, 4e-5  # seconds; the latter a few times what its tables take
SYMBOLIC_ACTIONS = 8000
MOST_THREADS = 8  # of A*, where one thread stores what all have found


def _sooner_if_small(member: Member, task: Ready) -> float:
    """A tiny job is over before a search has made its tables."""
    small = max(0.04, member.after * (task.actions / MANY_ACTIONS) ** 2)
    return min(member.after, small, SEARCH_AFTER + FOR_AN_ACTION * task.actions)


def _symbolic_lacks(member: Member, task: Ready, semantics: str) -> str:
    if task.actions > SYMBOLIC_ACTIONS:
        return f"{member.name} takes at most {SYMBOLIC_ACTIONS} actions"
    return ""


def _at_once_if_large(member: Member, task: Ready) -> float:
    """A tiny job is over before kernels are loaded. On a large one they save more than that.
    If they have yet to be compiled, other solvers go first."""
    if not task.compiled:
        return member.after + UNCOMPILED
    return member.after if task.actions < SOME_ACTIONS else 0.0


def _lmcut_lacks(member: Member, task: Ready, semantics: str) -> str:
    if semantics != "sequential":
        return f"{member.name} needs --semantics sequential"
    return "LM-cut does not support conditional effects" if task.conditional else ""


def _copies_lacks(member: Member, task: Ready, semantics: str) -> str:
    return "" if task.assumes else f"{member.name} is for tasks whose actions overlap themselves"


def _named_by_strategy(member: Member) -> Member:
    return member._replace(name=member.name or f"{member.kind}-{member.strategy}")


_SEARCH = Kind(
    f"{__name__}.astar",
    refutes=True,
    certifies=lambda member: True,
    delay=_sooner_if_small,
    climbs=True,
    overhead=1.0,
    listens=True,
)
_TIMED = Kind("", timed=True, refutes=True, certifies=lambda member: True, listens=True)
KINDS = {
    "sat": Kind(
        f"{__name__}.sat",
        refutes=True,
        certifies=sat_settings.certifies,
        lacks=sat_settings.lacks,
        complete=sat_settings.complete,
        queried=True,
        overhead=0.5,
        interruptible=sat_settings.interruptible,
    ),
    "cooperative": Kind(
        f"{__name__}.cooperative",
        refutes=True,
        certifies=lambda member: True,
        complete=sat_settings.complete_cooperative,
        delay=_at_once_if_large,
        queried=True,
        cooperative=True,
        listens=True,
    ),
    "greedy": Kind(
        f"{__name__}.greedy",
        finds_plans_only=True,
        listens=True,
    ),
    "agents": Kind(
        f"{__name__}.agents",
        certifies=lambda member: True,
        lacks=lambda member, task, semantics: "" if task.strips else f"{member.name} needs STRIPS",
        delay=lambda member, task: 0.0 if task.rough else member.after,
        finds_plans_only=True,
        brief=True,
        listens=True,
    ),
    "counting": Kind(
        f"{__name__}.counting",
        refutes=True,
        certifies=lambda member: True,
        climbs=True,
        listens=True,
    ),
    "astar": _SEARCH._replace(threads=MOST_THREADS),
    "breadth": _SEARCH._replace(module=f"{__name__}.breadth", threads=MOST_THREADS),
    "symbolic": _SEARCH._replace(
        module=f"{__name__}.symbolic",
        lacks=_symbolic_lacks,
        delay=lambda member, _: member.after,
    ),
    "exhaustive": Kind(
        f"{__name__}.exhaustive",
        certifies=lambda member: True,
        proves_unsolvable_only=True,
        # Without it, a job on an unsolvable task might never end.
        implied=Member("exhaustive", "exhaustive", after=4.0, share=0.04),
    ),
    "lmcut": Kind(f"{__name__}.lmcut", refutes=True, lacks=_lmcut_lacks, climbs=True),
    "forward": Kind(
        f"{__name__}.timed.forward", timed=True, finds_plans_only=True, varies=True, listens=True
    ),
    "relaxed": _TIMED._replace(module=f"{__name__}.timed.relaxed"),
    "tours": _TIMED._replace(module=f"{__name__}.timed.tours", climbs=True),
    "grid": _TIMED._replace(
        module=f"{__name__}.timed.grid", complete=_named_by_strategy, assumes=True, varies=True
    ),
    "zones": _TIMED._replace(module=f"{__name__}.timed.zones", assumes=True, climbs=True),
    "copies": _TIMED._replace(
        module=f"{__name__}.timed.copies", lacks=_copies_lacks, climbs=True, lifts_assumption=True
    ),
    "schedule": _TIMED._replace(module=f"{__name__}.timed.schedule", climbs=True),
    "lns": Kind(
        f"{__name__}.timed.lns",
        timed=True,
        follows="schedule",
        finds_plans_only=True,
        varies=True,
        listens=True,
    ),
    "compiling": Kind(
        f"{__name__}.compiling",
        in_portfolios=False,
        lacks=lambda member, task, semantics: "nothing to compile" if task.compiled else "",
        implied=Member("compiling", "compiling", after=1.0, share=0.5),
    ),
    "cheapest": Kind(f"{__name__}.cheapest", in_portfolios=False, listens=True),
    "nearest": Kind(f"{__name__}.nearest", in_portfolios=False, listens=True),
    "mend": Kind(f"{__name__}.timed.mend", timed=True, in_portfolios=False),
    "explain": Kind(f"{__name__}.explain", in_portfolios=False),
    "verify": Kind("", in_portfolios=False, threads=MOST_THREADS),  # It is started by `Check`.
}


def kind_of(member: Member) -> Kind:
    return KINDS[member.kind]


def certifies(member: Member) -> bool:
    return kind_of(member).certifies(member)


def run(context: "Context | TimedContext") -> None:
    kind = kind_of(context.start.member)
    if not kind.timed and (kind.refutes or kind.proves_unsolvable_only):
        from portfolio.members.refining import with_mutexes_if_affordable

        refined = with_mutexes_if_affordable(cast("Context", context))
        if refined is None:
            return
        context = refined
    import_module(kind.module).run(context)
