"""What the variables of a proof by ticks mean.

An event at time `t` lies in tick `t // tick`. A *signal* is true or false in each tick: an item
holds after it, an event happens in it, or an atom has a surplus. A *reading* is a signal with how
many ticks ago. Before tick 0 nothing happens, and the atoms are as at first.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import Condition, Event, TimedTask
from portfolio.trusted.verify.ticks.view import users

FARTHEST = 1 << 20  # ticks ago

#: `item`, `start`, `end`, `fixed` or `surplus`, with the place of its item, activity, fixed event
#: or atom. An atom has a surplus if it has two sources: it held before the tick, or an event that
#: may add it happens, perhaps twice.
Signal = tuple[str, int]
Reading = tuple[Signal, int]
#: One of some readings is true: for each signal, the set of its ticks ago.
Meaning = dict[Signal, int]


class Move(NamedTuple):
    """An event of this tick, over items."""

    reading: Reading
    condition: Condition
    may_add: int
    may_delete: int
    must_add: int
    must_delete: int
    repeats: bool  # it may happen twice in one tick


def readings(meaning: Meaning) -> Iterator[Reading]:
    return ((signal, ago) for signal, agos in meaning.items() for ago in members(agos))


class Signals:
    def __init__(self, task: TimedTask, tick: Number, possible: list[bool]) -> None:
        self.task = task
        self.first = len(task.atoms)
        #: The fewest and the most ticks from each activity's start to its end.
        self.spans = [
            (x.shortest // tick, None if x.longest is None else -(-x.longest // tick))
            for x in task.activities
        ]
        self.moves = [_move(("fixed", n), 0, x, 0, 0, False) for n, (_, x) in enumerate(task.fixed)]
        for place, activity in enumerate(task.activities):
            fewest, most = self.spans[place]
            runs = bool(activity.end) << self.first + place
            if possible[place]:
                self.moves.append(_move(("start", place), 0, activity.start, runs, 0, not fewest))
            if possible[place] and activity.end:
                reading = (("start", place), fewest) if fewest == most else (("end", place), 0)
                self.moves.append(_move(*reading, activity.end, 0, runs, not fewest))
        self.at = {move.reading: move for move in self.moves}
        self._makers = (
            users([move.may_delete for move in self.moves]),
            users([move.may_add for move in self.moves]),
        )

    def makers(self, item: int, value: bool) -> list[Move]:
        return [self.moves[number] for number in self._makers[value].get(item, ())]

    def item_of(self, signal: Signal, agos: int) -> int | None:
        """An item that holds after this tick if the signal was true at any of these."""
        kind, place = signal
        if kind == "start" and not agos >> min(self.spans[place][0], FARTHEST):
            return self.first + place
        return place if kind == "item" and agos == 1 else None

    def meanings(self, definitions: list[list[Any]]) -> list[Meaning]:
        """By variable, from 1."""
        atoms = {name: atom for atom, name in enumerate(self.task.atoms)}
        actions = {x.name: place for place, x in enumerate(self.task.activities)}
        durative = {x.name: actions[x.name] for x in self.task.activities if x.end}
        tables: dict[str, dict[Any, int]] = {
            "atom": atoms,
            "surplus": atoms,
            "start": actions,
            "end": durative,
            "running": {name: self.first + place for name, place in durative.items()},
            "fixed": {place: place for place in range(len(self.task.fixed))},
        }
        found: list[Meaning] = [{}]
        for kind, what in definitions:
            meaning: Meaning = {}
            if kind != "or":
                require(what in tables[kind], f"it is for another task: no {kind} {what!s:.80}")
                meaning["item" if kind in ("atom", "running") else kind, tables[kind][what]] = 1
            for variable, ago in what if kind == "or" else ():
                require(0 < variable < len(found), "a definition uses a variable that comes later")
                for signal, agos in shifted(found[variable], ago).items():
                    meaning[signal] = meaning.get(signal, 0) | agos
            found.append(meaning)
        return found


def shifted(meaning: Meaning, ago: int) -> Meaning:
    if not ago:
        return meaning
    near = all(agos.bit_length() + ago <= FARTHEST for agos in meaning.values())
    require(near, "it looks too many ticks back")
    return {signal: agos << ago for signal, agos in meaning.items()}


def _move(signal: Signal, ago: int, event: Event, on: int, off: int, repeats: bool) -> Move:
    """A start turns its activity's item on, and an end turns it off."""
    needs = event.condition
    return Move(
        (signal, ago),
        needs._replace(true=needs.true | off, false=needs.false | on),
        event.may_add | on,
        event.may_delete | off,
        event.always.add | on,
        event.must_delete | off,
        repeats,
    )
