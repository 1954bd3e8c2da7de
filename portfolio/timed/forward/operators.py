"""Build the task without deletes.

Beside the literals, there is a fact that always holds, and one for each numeric test, each choice
and each trend of a fluent. A move makes trends, and a trend makes the tests that it helps.
"""

from array import array
from collections.abc import Hashable, Iterable

from portfolio.kernels.rows import int32s, rows, transposed
from portfolio.timed.forward.clock import Clock
from portfolio.timed.forward.layout import END, START, WHOLE, Operators
from portfolio.timed.forward.moves import Move, Repertoire
from portfolio.timed.forward.programs import Programs
from portfolio.timed.forward.slopes import Trends, reads_duration, trend_of
from portfolio.trusted.compiled import Int8s, zeros
from portfolio.trusted.literals import literal_count, opposite
from portfolio.trusted.timed_task import Condition, NumericTest, Outcome, TimedTask

#: Its owner, lag, stride, needs and makes.
_Operator = tuple[int, float, float, list[int], list[int]]


def operators_of(
    task: TimedTask, clock: Clock, trends: Trends, repertoire: Repertoire, programs: Programs
) -> Operators:
    builder = _Builder(literal_count(repertoire.atoms), trends, programs)
    moves = repertoire.moves
    own = [builder.of_move(number, x, clock.lag(x.activity)) for number, x in enumerate(moves)]
    goal: _Operator = (-1, 0.0, 0.0, [*builder.needs(task.goal), *repertoire.goal], [])
    owner, lag, stride, needs, makes = zip(*own, goal, *builder.others)
    need_rows = rows([dict.fromkeys(each or [builder.always]) for each in needs])
    facts = builder.always + 1 + len(builder.facts)
    is_goal = zeros(Int8s, facts)
    for literal in programs.literals(task.goal.true & ~task.init, task.goal.false & task.init):
        is_goal[literal] = 1
    return Operators(
        len(owner),
        facts,
        len(builder.tests),
        int32s(builder.tests),
        int32s(builder.tests.values()),
        int32s(owner),
        memoryview(array("d", lag)),
        memoryview(array("d", stride)),
        need_rows,
        rows(makes),
        rows([builder.breaks(move) for move in moves]),
        transposed(need_rows, facts),
        transposed(rows([[made >> 1 for made in each] for each in makes]), facts),
        is_goal,
    )


class _Builder:
    def __init__(self, literals: int, trends: Trends, programs: Programs) -> None:
        self._trends, self._programs = trends, programs
        self.always = literals
        self.facts: dict[Hashable, int] = {}
        self.tests: dict[int, int] = {}  # the program of each such fact
        self.others: list[_Operator] = []

    def of_move(self, number: int, move: Move, lag: float) -> _Operator:
        activity, events = move.activity, move.events
        needs = [*move.needs, *self.needs(events[0].condition)]
        later = [activity.invariant] if move.part in (START, WHOLE) else []
        later += [event.condition for event in events[1:]]
        for condition in later:
            needs += self._needs_after(condition, (events[0].always, *events[0].sometimes))
        lag = 0.0 if move.part == END else lag
        makes = [2 * fact + 1 for fact in move.makes]
        for late, event in enumerate(events):
            makes += [2 * fact + late for fact in self._makes(event.always)]
            for outcome in event.sometimes:
                when = self._needs_after(outcome.when, [events[0].always] * late)
                made = [2 * fact + late for fact in self._makes(outcome)]
                self.others.append((number, lag, 0.0, needs + when, made))
        return number, lag, 0.0, needs, makes

    def breaks(self, move: Move) -> list[int]:
        add = delete = 0
        for event in move.events:
            add = add & ~event.always.delete | event.always.add
            delete |= event.always.delete
        return list(map(opposite, self._programs.literals(add, delete & ~add)))

    def needs(self, condition: Condition) -> list[int]:
        literals: list[int] = self._programs.literals(condition.true, condition.false)
        tests = [self._test(test) for test in condition.tests if not reads_duration(test)]
        return literals + tests + [self._choice(choice) for choice in condition.choices]

    def _needs_after(self, condition: Condition, outcomes: Iterable[Outcome]) -> list[int]:
        """Without what the outcomes may bring about."""
        for outcome in outcomes:
            condition = Condition(
                condition.true & ~outcome.add,
                condition.false & ~outcome.delete,
                tuple(test for test in condition.tests if not self._helps(outcome, test)),
            )
        return self.needs(condition)

    def _helps(self, outcome: Outcome, test: NumericTest) -> bool:
        return any(trend_of(x) in dict(self._trends.helping(test)) for x in outcome.changes)

    def _makes(self, outcome: Outcome) -> list[int]:
        literals: list[int] = self._programs.literals(outcome.add, outcome.delete & ~outcome.add)
        return literals + [self._fact(("trend", trend_of(change))) for change in outcome.changes]

    def _fact(self, key: Hashable) -> int:
        return self.facts.setdefault(key, self.always + 1 + len(self.facts))

    def _test(self, test: NumericTest) -> int:
        fact = self._fact(test)
        if fact not in self.tests:
            condition = Condition(tests=(test,))
            self.tests[fact] = self._programs.of_condition(condition)
            for trend, stride in self._trends.helping(test):
                self.others.append((-1, 0.0, stride, [self._fact(("trend", trend))], [2 * fact]))
        return fact

    def _choice(self, choice: tuple[Condition, ...]) -> int:
        if choice not in self.facts:
            fact = self._fact(choice)
            for alternative in choice:
                self.others.append((-1, 0.0, 0.0, self.needs(alternative), [2 * fact]))
        return self.facts[choice]
