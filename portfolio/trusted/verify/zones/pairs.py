"""h² with durations: how early two facts can hold together, between the events of a plan.

Here a happening's ends are listed first, and its starts last, each after those that establish its
prior literals. So only an end can break an invariant of a running action. A fact is a literal, or
that an action runs. In a state, a literal's *mark* is the time of the last event that is not fixed,
or 0, and a running action's is the time of its end. `marks[f * size + g]` is at most the mark of
`f` in every state that has both facts.
"""

from array import array

from portfolio.trusted.bits import members
from portfolio.trusted.compiled import Int64s
from portfolio.trusted.gradual import Gradual
from portfolio.trusted.verify.zones.earliest import FAR, INFINITE
from portfolio.trusted.verify.zones.order import END, FIXED, START, Order, prior_literals
from portfolio.trusted.verify.zones.semantics import effects_of
from portfolio.trusted.verify.zones.steps import State

LARGEST = 1_500_000  # facts times events or facts, beyond which the table is not made


def settle(
    lists: Int64s, events: int, floors: Int64s, size: int, spans: Int64s, marks: Int64s
) -> int:
    """Lowers the marks until no event does. List `n` stands from `lists[n]` to `lists[n + 1]`, and
    each event has three: the facts that it needs, makes, and cannot leave standing. `marks` has
    three more rows to work in. The last has the latest round that has changed a fact's marks."""
    news = size * (size + 2)
    round_, last = 0, 0
    while last == round_:
        round_ += 1
        for event in range(events):
            time, fresh = floors[event], False
            for one in range(lists[3 * event], lists[3 * event + 1]):
                fresh = fresh or marks[news + lists[one]] >= round_ - 1
                for other in range(lists[3 * event], lists[3 * event + 1]):
                    time = max(time, marks[lists[one] * size + lists[other]])
            if (
                fresh
                and time < INFINITE
                and _apply(lists, 3 * event, time, size, spans, marks, round_)
            ):
                last = round_
    return 0


def _apply(
    lists: Int64s, first: int, time: int, size: int, spans: Int64s, marks: Int64s, round_: int
) -> bool:
    when, own, news = size * size, size * (size + 1), size * (size + 2)
    # For each fact that holds after the event: the event's time, and the fact's own mark.
    for fact in range(size):
        marks[when + fact], marks[own + fact] = time, time
    for item in range(lists[first], lists[first + 1]):
        need = lists[item]
        for fact in range(size):
            marks[when + fact] = max(marks[when + fact], marks[need * size + fact])
            marks[own + fact] = max(marks[own + fact], marks[fact * size + need])
    for item in range(lists[first + 2], lists[first + 3]):
        marks[when + lists[item]] = INFINITE
    for item in range(lists[first + 1], lists[first + 2]):
        marks[when + lists[item]] = time
        marks[own + lists[item]] = min(time + spans[lists[item]], FAR)
    lowered = False
    for item in range(lists[first + 1], lists[first + 2]):
        made = lists[item]
        for fact in range(size):
            if marks[when + fact] == INFINITE:
                continue
            forth = min(marks[when + fact] + spans[made], FAR, marks[made * size + fact])
            back = min(max(marks[when + fact], marks[own + fact]), marks[fact * size + made])
            if forth < marks[made * size + fact] or back < marks[fact * size + made]:
                marks[made * size + fact] = forth
                marks[fact * size + made] = min(back, marks[fact * size + made])
                marks[news + made], marks[news + fact], lowered = round_, round_, True
    return lowered


class PairTimes:
    """Fact 0 holds in every state. A literal is only a fact if something needs it."""

    def __init__(self, order: Order, delays: list[int]) -> None:
        self._order, goal = order, order.task.goal
        needs = [
            _named(snap.event.condition.true, snap.event.condition.false)
            + ([snap.owner] if snap.kind == END else _named(prior.true, prior.false))
            for snap, prior in zip(order.snaps, prior_literals(order))
        ]
        names = [None, *range(len(delays)), *_named(goal.true, goal.false)]
        names += [name for each in needs for name in each]
        self._facts = {name: fact for fact, name in enumerate(dict.fromkeys(names))}
        self._goal = [self._facts[name] for name in (None, *_named(goal.true, goal.false))]
        lists: list[list[int]] = []
        for snap, needed in zip(order.snaps, needs):
            added, deleted = effects_of(snap.event.outcomes)
            true, false = snap.event.always.add, snap.event.always.delete & ~added
            made = _named(added, deleted & ~true) + [snap.owner] * (snap.kind == START)
            gone = _named(false, true) + [snap.owner] * (snap.kind == END)
            for owner, activity in enumerate(order.task.activities if snap.kind != END else ()):
                if activity.invariant.true & false or activity.invariant.false & true:
                    gone.append(owner)
            lists.append([self._facts[name] for name in needed] or [0])
            lists += ([self._facts[x] for x in each if x in self._facts] for each in (made, gone))
        self._lists = array("q", [len(lists) + 1])
        for each in lists:
            self._lists.append(self._lists[-1] + len(each))
        self._lists.extend(fact for each in lists for fact in each)
        size = len(self._facts)
        self._spans = array("q", [0, *delays, *[0] * (size - 1 - len(delays))])
        self._blank = array("q", [INFINITE]) * size**2 + array("q", [0]) * (3 * size)
        self._settle = Gradual(settle, 20 * size * len(needs))

    def end(self, state: State, happens: list[int]) -> int:
        """No plan from this state ends earlier, if no snap happens before its time in the list."""
        snaps, size = self._order.snaps, len(self._facts)
        now = {self._facts[snaps[run.end].owner]: happens[run.end] for run in state.running}
        for name, fact in self._facts.items():
            if name is None or (isinstance(name, tuple) and state.atoms >> name[0] & 1 == name[1]):
                now[fact] = 0
        marks = array("q", self._blank)
        row = array("q", [INFINITE]) * size
        for mark in set(now.values()):
            for fact in now:
                row[fact] = mark
            for fact in (fact for fact in now if now[fact] == mark):
                marks[fact * size : (fact + 1) * size] = row
        floors = array("q", happens)
        for number, snap in enumerate(snaps):
            if snap.kind == FIXED:
                floors[number] = INFINITE if number < state.fixed else 0
        self._settle(self._lists, len(snaps), floors, size, self._spans, marks)
        return max(marks[one * size + other] for one in self._goal for other in self._goal)


def _named(true: int, false: int) -> list[int | tuple[int, int]]:
    """Literals. A plain number names the run of an activity."""
    return [*((atom, 1) for atom in members(true)), *((atom, 0) for atom in members(false))]


KERNELS = (settle,)
