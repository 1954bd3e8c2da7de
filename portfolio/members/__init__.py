"""The table of the kinds of member. A new kind is one file and one entry here."""

from importlib import import_module
from typing import TYPE_CHECKING

from portfolio.members import sat_settings
from portfolio.members.kind import Kind, Standing
from portfolio.protocol import Member, Ready

if TYPE_CHECKING:
    from portfolio.members.context import Context
    from portfolio.members.timed.context import TimedContext

MANY_ACTIONS = 1400  # for listing all states
SOME_ACTIONS = 100  # for the cost of loading kernels not to matter
UNCOMPILED = 60.0  # seconds, by which the member `compiling` has done its work
FAR = 0.2  # the excess of a plan, from which shortening gets its whole share
PATIENCE = 0.6  # seconds without a shorter plan, at least, before that share fades
EAGER = 8.0  # seconds, up to which a search that has found no plan at once gets twice its share
TRIAL, LONGEST_TRIAL = 15.0, 1.5  # seconds of search: times its branching, and at most
SEARCH_AFTER, FOR_AN_ACTION = 0.5, 4e-5  # seconds; the latter a few times what its tables take
BEHIND, FIRST_TURN = 0.4, 0.25  # of its share, for a search still behind SAT after these seconds
RIPE = 4.5  # seconds of the job, by which that part has grown to the whole
NARROW = 2.0  # successors of a state, under which a search tends to overtake SAT
FIRST_ROUNDS, TO_COUNT = 0.4, 5e-5  # seconds of counting, and more for each action
SYMBOLIC_ACTIONS = 8000
SYMBOLIC_TRIAL, QUICK_RELATION = 1.2, 0.8  # seconds
MOST_THREADS = 8  # of A*, where one thread stores what all have found
RUNAWAY = 256  # a floor that suggests that no plan exists


def _yielding(standing: Standing) -> float:
    """A factor on the share of a member that is behind SAT, while that may be about to win."""
    return min(1.0, standing.age / RIPE) ** 2 if standing.near and not standing.leading else 1.0


def _unless_lagging(member: Member, standing: Standing, trial: float = 0.0) -> float:
    """Where states have few successors, estimates may yet change the pace."""
    if standing.dominant:
        return 2 * member.share
    on_trial = standing.searched < max(trial, min(LONGEST_TRIAL, TRIAL / standing.branching))
    if standing.lagging and not on_trial:
        return member.share / 24
    favoured = standing.leading or standing.used < FIRST_TURN or standing.branching < NARROW
    part = 1 if favoured else min(1.0, max(BEHIND, standing.age / RIPE))
    return member.share * min(part, _yielding(standing))


def _symbolic_share(member: Member, standing: Standing) -> float:
    """Diagrams often stop growing after a steep start, if the relation was quick to build."""
    quick = standing.used - standing.searched < QUICK_RELATION
    return _unless_lagging(member, standing, SYMBOLIC_TRIAL * quick)


def _counting_share(member: Member, standing: Standing) -> float:
    """Where counting helps at all, its first rounds show it."""
    if standing.leading or standing.used < FIRST_ROUNDS:
        return member.share * _yielding(standing)
    preparing = standing.used < FIRST_ROUNDS + TO_COUNT * standing.actions
    return member.share / (2 if preparing and not standing.overtaken else 16)


def _greedy_share(member: Member, standing: Standing) -> float:
    """Unless a plan may end the job, a shorter one is worth time only while the best is far above
    the floor and has been getting shorter."""
    if standing.gap:
        return member.share if standing.has_plan else max(member.share, 0.5)
    if not standing.has_plan:
        return member.share * (
            2 if PATIENCE < standing.used < EAGER and not standing.dominated else 1
        )
    patience = max(PATIENCE, standing.used - standing.stalled)
    worth = min(1.0, max(0.0, standing.excess) / FAR) * min(1.0, 2 - standing.stalled / patience)
    return member.share * max(1 / 8, worth)


def _sooner_if_small(member: Member, task: Ready) -> float:
    """A tiny job is over before a search has made its tables."""
    small = max(0.04, member.after * (task.actions / MANY_ACTIONS) ** 2)
    return min(member.after, small, SEARCH_AFTER + FOR_AN_ACTION * task.actions)


def _symbolic_lacks(member: Member, task: Ready, semantics: str) -> str:
    return f"{member.name} takes at most {SYMBOLIC_ACTIONS} actions" * (
        task.actions > SYMBOLIC_ACTIONS
    )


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


def _named_by_strategy(member: Member) -> Member:
    return member._replace(name=member.name or f"{member.kind}-{member.strategy}")


_SEARCH = Kind(
    f"{__name__}.astar",
    refutes=True,
    certifies=lambda member: True,
    delay=_sooner_if_small,
    share=_unless_lagging,
    climbs=True,
    listens=True,
)
_TIMED = Kind("", timed=True, refutes=True, certifies=lambda member: True)
KINDS = {
    "sat": Kind(
        f"{__name__}.sat",
        refutes=True,
        certifies=sat_settings.certifies,
        lacks=sat_settings.lacks,
        complete=sat_settings.complete,
        queried=True,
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
        urgent=lambda standing: standing.gap,
        share=_greedy_share,
        listens=True,
    ),
    "counting": Kind(
        f"{__name__}.counting",
        refutes=True,
        certifies=lambda member: True,
        share=_counting_share,
        listens=True,
    ),
    "astar": _SEARCH._replace(threads=MOST_THREADS),
    "breadth": _SEARCH._replace(module=f"{__name__}.breadth", threads=MOST_THREADS),
    "symbolic": _SEARCH._replace(
        module=f"{__name__}.symbolic",
        lacks=_symbolic_lacks,
        delay=lambda member, _: member.after,
        share=_symbolic_share,
    ),
    "exhaustive": Kind(
        f"{__name__}.exhaustive",
        certifies=lambda member: True,
        urgent=lambda standing: standing.hopeless or standing.floor > RUNAWAY,
        share=lambda member, standing: 1.0 if standing.hopeless else member.share,
        outlasts_plan=False,
        # Without it, a job on an unsolvable task might never end.
        implied=Member("exhaustive", "exhaustive", after=4.0, share=0.04),
    ),
    "lmcut": Kind(
        f"{__name__}.lmcut", refutes=True, lacks=_lmcut_lacks, share=_unless_lagging, climbs=True
    ),
    "forward": Kind(f"{__name__}.timed.forward", timed=True, varies=True),
    "relaxed": _TIMED._replace(module=f"{__name__}.timed.relaxed"),
    "grid": _TIMED._replace(
        module=f"{__name__}.timed.grid", complete=_named_by_strategy, varies=True
    ),
    "zones": _TIMED._replace(module=f"{__name__}.timed.zones"),
    "compiling": Kind(
        f"{__name__}.compiling",
        in_portfolios=False,
        lacks=lambda member, task, semantics: "nothing to compile" * task.compiled,
        implied=Member("compiling", "compiling", after=1.0, share=0.5),
    ),
    "cheapest": Kind(f"{__name__}.cheapest", in_portfolios=False, listens=True),
    "explain": Kind(f"{__name__}.explain", in_portfolios=False),
}


def kind_of(member: Member) -> Kind:
    return KINDS[member.kind]


def certifies(member: Member) -> bool:
    return kind_of(member).certifies(member)


def run(context: "Context | TimedContext") -> None:
    import_module(kind_of(context.start.member).module).run(context)
