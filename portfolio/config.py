"""Read a portfolio, and choose the members that suit the options and the task."""

import os
from collections.abc import Container
from functools import cache
from typing import Any

from portfolio.coordinator.scheduler import can_prove
from portfolio.encodings import CHOICES, ENCODINGS
from portfolio.errors import InputError, Unsupported, UsageError
from portfolio.members import KINDS
from portfolio.options import Options
from portfolio.protocol import Member, Ready
from portfolio.solvers import CADICAL_OPTIONS, SOLVERS, canonical
from portfolio.trusted.read.files import load
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import decode

FORMAT_VERSION = 1
STRATEGIES = ("upward", "downward", "parallel")
MOST_MEMBERS = 256
MANY_ACTIONS = 1400

_PACKAGE = os.path.dirname(os.path.abspath(__file__))
#: Inside an installed package, or beside it in a checkout.
_FOLDERS = os.path.join(_PACKAGE, "configs"), os.path.join(os.path.dirname(_PACKAGE), "configs")
_PROVER = Member("tuned-glucose42", strategy="parallel", share=0.0)
_EXHAUSTIVE = Member("exhaustive", "exhaustive", after=4.0, share=0.04)


def _folder() -> str:
    return next(folder for folder in _FOLDERS if os.path.isdir(folder))


def bundled() -> list[str]:
    return sorted(name[:-5] for name in os.listdir(_folder()) if name.endswith(".toml"))


def resolve(options: Options) -> tuple[Member, ...]:
    """The members that the options ask for."""
    source = options.config
    if isinstance(source, Source):
        members = parse(source)
    elif source in bundled():
        members = _bundled(str(source))
    elif os.path.exists(source):
        members = parse(load(os.fspath(source)))
    else:
        names = ", ".join(bundled())
        raise UsageError(f"no portfolio {os.fspath(source)!r}: give a file, or one of {names}")
    if options.encoding is None and options.solver is None:
        return members
    return _forced(members, options.encoding, options.solver)


def fitting(
    members: tuple[Member, ...], options: Options, task: Ready, certify: bool
) -> list[Member]:
    """Those that support the task, and any that the job needs besides in order to end."""

    def lacks(member: Member) -> str:
        if member.kind == "lmcut" and options.semantics != "sequential":
            return f"{member.name} needs --semantics sequential"
        if member.kind == "breadth" and not task.strips:
            return "breadth supports no disjunction, conditional effect or derived predicate"
        if member.kind == "lmcut" and task.conditional:
            return "LM-cut does not support conditional effects"
        plain = member.kind == "sat" and not ENCODINGS[member.encoding].beyond_strips
        if plain and task.conditional:
            return f"the encoding {member.encoding} does not support conditional effects"
        return ""

    chosen = [_timed(member, task) for member in members if not lacks(member)]
    closers = [member for member in chosen if member.kind not in ("greedy", "exhaustive")]
    if not closers:
        raise Unsupported("; ".join(dict.fromkeys(filter(None, map(lacks, members)))))
    if certify and not any(map(can_prove, closers)):
        chosen.append(_apart(_PROVER._replace(name="prover"), [m.name for m in chosen]))
    if all(member.kind != "exhaustive" for member in chosen):
        chosen.append(_apart(_EXHAUSTIVE, [m.name for m in chosen]))
    return chosen


def _timed(member: Member, task: Ready) -> Member:
    """The more actions a task has, the less likely that all its states can be listed."""
    if member.kind != "breadth":
        return member
    sooner = member.after * (task.actions / MANY_ACTIONS) ** 2
    # A tiny job is over before the search has imported numpy.
    return member._replace(after=min(member.after, max(0.07, sooner)))


def _apart(member: Member, taken: Container[str]) -> Member:
    """The scheduler tells members apart by name."""
    while member.name in taken:
        member = member._replace(name=f"{member.name}+")
    return member


@cache
def _bundled(name: str) -> tuple[Member, ...]:
    return parse(load(os.path.join(_folder(), f"{name}.toml")))


def _forced(
    members: tuple[Member, ...], encoding: str | None, solver: str | None
) -> tuple[Member, ...]:
    if encoding is not None and encoding not in ENCODINGS:
        raise UsageError(f"unknown encoding {encoding!r}: use {', '.join(ENCODINGS)}")
    solver = None if solver is None else canonical(solver)
    forced: dict[str, Member] = {}
    for member in [m for m in members if m.kind == "sat"] or [_PROVER]:
        if encoding not in (None, member.encoding):
            member = member._replace(encoding=encoding, settings={})
        if solver not in (None, member.solver):
            incremental = member.incremental and SOLVERS[solver].incremental
            member = member._replace(solver=solver, options={}, incremental=incremental)
        name = f"{member.encoding}-{member.solver}"
        forced.setdefault(name, member._replace(name=name))
    return tuple(forced.values())


def parse(source: Source) -> tuple[Member, ...]:
    import tomllib

    try:
        data = tomllib.loads(decode(source))
        _known("key", data, ("version", "member"))
        if data.get("version", FORMAT_VERSION) != FORMAT_VERSION:
            raise ValueError(f"version {data['version']!r} is not known: use {FORMAT_VERSION}")
        tables = data.get("member")
        if not isinstance(tables, list) or not 0 < len(tables) <= MOST_MEMBERS:
            raise ValueError(f"a portfolio needs from 1 to {MOST_MEMBERS} [[member]] tables")
        members: dict[str, Member] = {}
        for number, table in enumerate(tables, 1):
            try:
                member = _member(table)
            except (ValueError, UsageError) as error:
                raise ValueError(f"member {number}: {error}") from None
            if member.name in members:
                if "name" in table:
                    raise ValueError(f"two members are named {member.name!r}")
                member = _apart(member._replace(name=f"{member.name}-{number}"), members)
            members[member.name] = member
        if all(member.kind in ("greedy", "exhaustive") for member in members.values()):
            raise ValueError("no member can refute a horizon")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name}: {error}") from None
    return tuple(members.values())


def _member(table: Any) -> Member:
    if not isinstance(table, dict):
        raise ValueError("it must be a table")
    _known("key", table, Member._fields)
    _typed(table, Member("")._asdict())
    member = Member("")._replace(**table)
    _known("kind", [member.kind], KINDS)
    _known("strategy", [member.strategy], STRATEGIES)
    _known("encoding", [member.encoding], tuple(ENCODINGS))
    defaults = ENCODINGS[member.encoding].defaults
    _known("setting", member.settings, tuple(defaults))
    _typed(member.settings, defaults)
    for key in member.settings.keys() & CHOICES.keys():
        _known(key, [member.settings[key]], CHOICES[key])
    if not (0 <= member.share <= 1 and 0 <= member.after < 1e9):
        raise ValueError("share must be from 0 to 1, and after must be seconds from 0 up")
    solver = canonical(member.solver)
    _typed(member.options, dict.fromkeys(member.options, 0))
    if any(abs(value) >= 1 << 31 for value in member.options.values()):
        raise ValueError("the value of an option must fit in 32 bits")
    if member.options and not SOLVERS[solver].configurable:
        raise ValueError(f"{solver} takes no options")
    # The others could make CaDiCaL write files, or proofs in another form.
    _known("option", member.options, CADICAL_OPTIONS)
    name = f"{member.encoding}-{solver}" if member.kind == "sat" else member.kind
    incremental = member.incremental and SOLVERS[solver].incremental
    return member._replace(name=member.name or name, solver=solver, incremental=incremental)


def _known(what: str, given: Any, allowed: tuple[str, ...]) -> None:
    for name in given:
        if name not in allowed:
            raise ValueError(f"unknown {what} {name!r}: use {', '.join(allowed) or 'none'}")


def _typed(table: dict[str, Any], examples: dict[str, Any]) -> None:
    words = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}
    for key, value in table.items():
        wanted = type(examples[key])
        if type(value) is not wanted and (type(value), wanted) != (int, float):
            raise ValueError(f"{key} must be {words.get(wanted, 'a table')}, not {value!r}")
