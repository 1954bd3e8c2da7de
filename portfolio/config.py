"""Read a portfolio, and choose the members that suit the options and the task."""

import os
from collections.abc import Container
from functools import cache
from typing import Any

from portfolio.errors import InputError, Unsupported, UsageError
from portfolio.members import KINDS, certifies, kind_of, sat_settings
from portfolio.members.settings import known, typed
from portfolio.options import Options
from portfolio.protocol import Member, Ready
from portfolio.trusted.read.files import load
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import decode

FORMAT_VERSION = 1
STRATEGIES = ("upward", "downward", "parallel")
MOST_MEMBERS = 256

_PACKAGE = os.path.dirname(os.path.abspath(__file__))
#: Inside an installed package, or beside it in a checkout.
_FOLDERS = os.path.join(_PACKAGE, "configs"), os.path.join(os.path.dirname(_PACKAGE), "configs")
_PROVER = Member("tuned-glucose42", strategy="parallel", share=0.0)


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
    solving = [member for member in members if kind_of(member) is kind_of(_PROVER)] or [_PROVER]
    forced: dict[str, Member] = {}
    for member in (sat_settings.forced(m, options.encoding, options.solver) for m in solving):
        forced.setdefault(member.name, member)
    return tuple(forced.values())


def fitting(
    members: tuple[Member, ...], options: Options, task: Ready, certify: bool
) -> list[Member]:
    """Those that support the task, and any that the job needs besides in order to end.

    A portfolio that has no member for tasks of this sort, timed or not, gets the default's.
    """
    members = _for_task(members, task) or _for_task(_bundled("default"), task)
    lacks = [kind_of(member).lacks(member, task, options.semantics) for member in members]
    chosen = [member for member, lack in zip(members, lacks) if not lack]
    if not task.timed:
        chosen = _completed(chosen, lacks, options, task, certify)
    elif not chosen:
        raise Unsupported("; ".join(dict.fromkeys(lacks)) or "no member takes timed tasks")
    return [member._replace(after=kind_of(member).delay(member, task)) for member in chosen]


def _for_task(members: tuple[Member, ...], task: Ready) -> tuple[Member, ...]:
    return tuple(member for member in members if kind_of(member).timed == task.timed)


def _completed(
    chosen: list[Member], lacks: list[str], options: Options, task: Ready, certify: bool
) -> list[Member]:
    refuting = [member for member in chosen if kind_of(member).refutes]
    if not refuting:
        raise Unsupported("; ".join(dict.fromkeys(filter(None, lacks))))
    # Only a queried member can be asked to prove what another has refuted without a proof.
    covered = all(map(certifies, refuting)) or any(
        certifies(m) and kind_of(m).queried for m in chosen
    )
    added = [_PROVER._replace(name="prover")] * (certify and not covered)
    present = {member.kind for member in chosen}
    added += [kind.implied for name, kind in KINDS.items() if kind.implied and name not in present]
    for member in added:
        if not kind_of(member).lacks(member, task, options.semantics):
            chosen.append(_apart(member, [other.name for other in chosen]))
    return chosen


def _apart(member: Member, taken: Container[str]) -> Member:
    """The scheduler tells members apart by name."""
    while member.name in taken:
        member = member._replace(name=f"{member.name}+")
    return member


@cache
def _bundled(name: str) -> tuple[Member, ...]:
    return parse(load(os.path.join(_folder(), f"{name}.toml")))


def parse(source: Source) -> tuple[Member, ...]:
    import tomllib

    try:
        data = tomllib.loads(decode(source))
        known("key", data, ("version", "member"))
        version = data.get("version", FORMAT_VERSION)
        if isinstance(version, str):
            raise ValueError(f"version must be a whole number, not {version!r}")
        if version != FORMAT_VERSION:
            raise ValueError(f"version {version!r} is not known: use {FORMAT_VERSION}")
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
        for_steps = [kind for kind in map(kind_of, members.values()) if not kind.timed]
        if for_steps and not any(kind.refutes for kind in for_steps):
            raise ValueError("no member can refute a horizon")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name}: {error}") from None
    return tuple(members.values())


def _member(table: Any) -> Member:
    if not isinstance(table, dict):
        raise ValueError("it must be a table")
    known("key", table, Member._fields)
    typed(table, Member("")._asdict())
    member = Member("")._replace(**table)
    known("kind", [member.kind], [name for name, kind in KINDS.items() if kind.in_portfolios])
    known("strategy", [member.strategy], STRATEGIES)
    if not (0 <= member.share <= 1 and 0 <= member.after < 1e9):
        raise ValueError("share must be from 0 to 1, and after must be seconds from 0 up")
    member = kind_of(member).complete(member)
    return member._replace(name=member.name or member.kind)
