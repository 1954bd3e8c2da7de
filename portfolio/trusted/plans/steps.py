"""Whether the actions of one step interfere."""

from typing import NamedTuple

from portfolio.trusted.numbers import ADDITIVE
from portfolio.trusted.plans.arithmetic import Change
from portfolio.trusted.plans.instances import Binding, Instance, State
from portfolio.trusted.plans.reasons import show
from portfolio.trusted.read.model import Atom, Schema

#: The name of an action, words that follow it, and an atom or a fluent to blame.
Clash = tuple[str, str, str | None]


class Applied(NamedTuple):
    """An action with the effects that fire in one state."""

    schema: Schema
    binding: Binding
    action: Instance
    adds: dict[Atom, None]  # ordered, so that a message does not vary from run to run
    deletes: dict[Atom, None]
    changes: list[Change]


def interference(step: list[Applied], state: State) -> Clash | None:
    return _on_atoms(step, state) or _on_fluents(step)


def _on_atoms(step: list[Applied], state: State) -> Clash | None:
    # Who relies on each atom being true, or false. Any two will do: one is not the culprit.
    users: dict[tuple[str, Atom, bool], list[Applied]] = {}
    seen = set()
    for b in step:
        if id(b) in seen:
            return b.action.name, "appears twice", None
        seen.add(id(b))
        uses = {("needs", x[:2], x.positive) for x in b.action.needs}
        uses |= {("depends on", x[:2], x.positive) for x in b.action.guards}
        for key in uses | {("adds", atom, True) for atom in b.adds}:
            if len(users.setdefault(key, [])) < 2:
                users[key].append(b)
    for a in step:
        harms = [(use, atom, True) for atom in a.deletes for use in ("needs", "adds")]
        harms += [("needs", atom, False) for atom in a.adds]
        harms += [("depends on", x, True) for x in a.deletes if x in state and x not in a.adds]
        harms += [("depends on", atom, False) for atom in a.adds if atom not in state]
        for use, atom, positive in harms:
            for b in users.get((use, atom, positive), ()):
                if b is not a:
                    verb = "deletes" if positive else "adds"
                    end = " to be false" if use == "needs" and not positive else ""
                    cause = f"{verb} {show(atom)}, which {b.action.name} {use}{end}"
                    return a.action.name, cause, show(atom)
    return None


def _on_fluents(step: list[Applied]) -> Clash | None:
    if not any(a.changes for a in step):
        return None
    users: dict[tuple[str, Atom], list[Applied]] = {}
    for b in step:
        uses = {("reads", fluent) for fluent in b.action.reads}
        for key in uses | {("also changes", change.target) for change in b.changes}:
            users.setdefault(key, []).append(b)
    for a in step:
        for operator, fluent, _ in a.changes:
            for use in ("reads",) if operator in ADDITIVE else ("reads", "also changes"):
                for b in users.get((use, fluent), ()):
                    if b is not a:
                        verb = "assigns" if operator == "assign" else "changes"
                        cause = f"{verb} {show(fluent)}, which {b.action.name} {use}"
                        return a.action.name, cause, show(fluent)
    return None
