"""Build the tables of the moves."""

from array import array
from collections.abc import Iterator
from math import nan
from random import Random

from portfolio.kernels.rows import rows
from portfolio.timed.forward.clock import Clock, as_float
from portfolio.timed.forward.layout import END, START, WATCHES, WAYS, Moves
from portfolio.timed.forward.moves import Move, Repertoire
from portfolio.timed.forward.programs import Programs
from portfolio.trusted.literals import is_positive, literal_count, node_of
from portfolio.trusted.timed_task import (
    ADDS,
    DELETES,
    EXCLUSIVE,
    READS,
    SHIFTS,
    Activity,
    Condition,
    Event,
    TimedTask,
)


def moves_of(task: TimedTask, clock: Clock, repertoire: Repertoire, programs: Programs) -> Moves:
    """No program can be added after this."""
    moves = repertoire.moves
    program = [*map(programs.of_move, moves), programs.of_condition(task.goal, repertoire.goal)]
    invariant = [
        programs.of_condition(move.activity.invariant._replace(true=0, false=0))
        if move.part == START and _is_intricate(move.activity.invariant)
        else -1
        for move in moves
    ]
    random = Random(0)
    keys = [random.getrandbits(62) * (x % 2) for x in range(literal_count(repertoire.atoms))]
    keys += [random.getrandbits(62) * (x in programs.read) for x in range(len(task.fluents))]
    init = [task.init >> atom & 1 ^ x for atom in range(repertoire.atoms) for x in (0, 1)]
    uses = _Uses(task, clock, repertoire, programs)
    firsts: dict[tuple[int, int], int] = {}
    copies = [
        -1 if move.copy is None else firsts.setdefault((move.number, move.copy), place)
        for place, move in enumerate(moves)
    ]
    return Moves(
        len(moves),
        literal_count(repertoire.atoms),
        len(task.fluents),
        repertoire.atoms + len(task.fluents),
        as_float(clock.rate),
        as_float(clock.usual),
        max(1.0, as_float(clock.usual * clock.rate)),
        memoryview(array("b", init)),
        memoryview(array("d", [nan if x is None else as_float(x) for x in task.values])),
        memoryview(array("q", keys)),
        memoryview(programs.code),
        memoryview(programs.constants),
        memoryview(array("i", program)),
        memoryview(array("i", invariant)),
        memoryview(array("b", [move.part for move in moves])),
        memoryview(array("i", copies)),
        rows([own for move in moves for own in uses.of(move)]),
        rows([[time for span in move.windows or () for time in span] for move in moves], "q"),
    )


def _is_intricate(invariant: Condition) -> bool:
    return bool(invariant.tests or invariant.choices)


class _Uses:
    """Here our own atoms come between the task's atoms and its fluents."""

    def __init__(self, task: TimedTask, clock: Clock, moves: Repertoire, programs: Programs):
        self._atoms, self._added = len(task.atoms), moves.atoms - len(task.atoms)
        self._timetabled, self._programs = clock.timetabled, programs
        # An invariant was checked for one order of their changes, so that order stays.
        self._ordered = {
            variable
            for activity in task.activities
            if _is_intricate(activity.invariant)
            for variable in activity.watched
        }

    def of(self, move: Move) -> Iterator[list[int]]:
        activity = move.activity
        guarded = self._programs.literals(activity.invariant.true, activity.invariant.false)
        watches = [WAYS * node_of(literal) + WATCHES for literal in guarded]
        yield [] if move.part == END else self._of_event(activity, activity.start) + watches
        yield self._of_event(activity, activity.end) if activity.end else []
        yield [
            WAYS * node_of(literal) + way
            for literal in guarded
            for way in (DELETES if is_positive(literal) else ADDS, EXCLUSIVE)
        ]

    def _of_event(self, activity: Activity, event: Event) -> list[int]:
        """As if all its effects fired."""
        uses = event.always.uses
        if event.sometimes or _is_intricate(activity.invariant):
            more = [use for outcome in event.sometimes for use in outcome.uses]
            more += [(x, READS) for x in activity.watched if _is_intricate(activity.invariant)]
            uses = tuple(dict.fromkeys((*uses, *more)))
        return [
            WAYS * (variable + self._added * (variable >= self._atoms))
            + (EXCLUSIVE if way == SHIFTS and variable in self._ordered else way)
            for variable, way in uses
            if not self._timetabled >> variable & 1
        ]
