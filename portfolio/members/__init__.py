"""The table of the kinds of member. A new kind is one file and one entry here."""

from importlib import import_module
from typing import TYPE_CHECKING

from portfolio.members import sat_settings
from portfolio.members.kind import Kind, Standing
from portfolio.protocol import Member, Ready

if TYPE_CHECKING:
    from portfolio.members.context import Context

MANY_ACTIONS = 1400  # for listing all states
RUNAWAY = 256  # a floor that suggests that no plan exists


def _unless_lagging(member: Member, standing: Standing) -> float:
    return member.share / 16 if standing.lagging else member.share


def _sooner_if_small(member: Member, task: Ready) -> float:
    """A tiny job is over before a search has imported NumPy."""
    return min(member.after, max(0.07, member.after * (task.actions / MANY_ACTIONS) ** 2))


def _breadth_lacks(member: Member, task: Ready, semantics: str) -> str:
    beyond = "breadth supports no disjunction, conditional effect or derived predicate"
    return "" if task.strips else beyond


def _lmcut_lacks(member: Member, task: Ready, semantics: str) -> str:
    if semantics != "sequential":
        return f"{member.name} needs --semantics sequential"
    return "LM-cut does not support conditional effects" if task.conditional else ""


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
    "greedy": Kind(
        f"{__name__}.greedy",
        # The first plan is worth much more than a shorter one.
        share=lambda member, standing: member.share / 8 if standing.has_plan else member.share,
        listens=True,
    ),
    "counting": Kind(
        f"{__name__}.counting", refutes=True, certifies=lambda member: True, listens=True
    ),
    "astar": Kind(
        f"{__name__}.astar",
        refutes=True,
        certifies=lambda member: True,
        delay=_sooner_if_small,
        share=_unless_lagging,
        listens=True,
    ),
    "breadth": Kind(
        f"{__name__}.breadth",
        refutes=True,
        lacks=_breadth_lacks,
        delay=_sooner_if_small,
        share=_unless_lagging,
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
    "lmcut": Kind(f"{__name__}.lmcut", refutes=True, lacks=_lmcut_lacks, share=_unless_lagging),
    "explain": Kind(f"{__name__}.explain", in_portfolios=False),
}


def kind_of(member: Member) -> Kind:
    return KINDS[member.kind]


def certifies(member: Member) -> bool:
    return kind_of(member).certifies(member)


def run(context: "Context") -> None:
    import_module(kind_of(context.start.member).module).run(context)
