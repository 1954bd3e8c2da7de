"""What the choice of an encoding and a solver means for a SAT member, without loading either."""

from portfolio.encodings import CHOICES, ENCODINGS
from portfolio.errors import UsageError
from portfolio.members.settings import known, typed
from portfolio.protocol import Member, Ready
from portfolio.solvers import CADICAL_OPTIONS, SOLVERS, canonical

#: The settings of a cooperative member: the tuned encoding's, whether its workers share clauses,
#: and the seconds of CPU time on a horizon after which they offer to split it.
COOPERATIVE = ENCODINGS["tuned"].defaults | {"sharing": True, "split_after": 0.2}


def certifies(member: Member) -> bool:
    return ENCODINGS[member.encoding].certifiable and SOLVERS[member.solver].proof is not None


def interruptible(member: Member) -> bool:
    return SOLVERS[member.solver].stops != "never"


def lacks(member: Member, task: Ready, semantics: str) -> str:
    if task.conditional and not ENCODINGS[member.encoding].beyond_strips:
        return f"the encoding {member.encoding} does not support conditional effects"
    return ""


def complete(member: Member) -> Member:
    known("encoding", [member.encoding], ENCODINGS)
    defaults = ENCODINGS[member.encoding].defaults
    known("setting", member.settings, defaults)
    typed(member.settings, defaults)
    for key in member.settings.keys() & CHOICES.keys():
        known(key, [member.settings[key]], CHOICES[key])
    solver = canonical(member.solver)
    typed(member.options, dict.fromkeys(member.options, 0))
    if any(abs(value) >= 1 << 31 for value in member.options.values()):
        raise ValueError("the value of an option must fit in 32 bits")
    if member.options and not SOLVERS[solver].configurable:
        raise ValueError(f"{solver} takes no options")
    # The others could make CaDiCaL write files, or proofs in another form.
    known("option", member.options, CADICAL_OPTIONS)
    incremental = member.incremental and SOLVERS[solver].incremental
    name = member.name or f"{member.encoding}-{solver}"
    return member._replace(name=name, solver=solver, incremental=incremental)


def complete_cooperative(member: Member) -> Member:
    known("encoding", [member.encoding], ["tuned"])
    known("setting", member.settings, COOPERATIVE)
    typed(member.settings, COOPERATIVE)
    if not member.settings.get("split_after", 0) >= 0:
        raise ValueError("split_after must be seconds from 0 up")
    if member.options or member.solver != Member("").solver:
        raise ValueError("a cooperative member has its own solver, which takes no options")
    return member


def forced(member: Member, encoding: str | None, solver: str | None) -> Member:
    """The member with this encoding and this solver, where they are given, and named for them."""
    if encoding not in (None, member.encoding):
        if encoding not in ENCODINGS:
            raise UsageError(f"unknown encoding {encoding!r}: use {', '.join(ENCODINGS)}")
        member = member._replace(encoding=encoding, settings={})
    if solver is not None and canonical(solver) != member.solver:
        member = member._replace(solver=solver, options={})
    return complete(member._replace(name=""))
