"""A split encoding with full parallelism, after SplitE (Robinson, Gretton, Pham and Sattar, 2009).

No action has a variable. A lane has one for each argument at each place, and a precondition or an
effect hangs on just the arguments that decide it. States and interference are as in `linear`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Block, Clause, Settings
from portfolio.encodings.paper.amo import Clique, Denial, clause_count, clique_of
from portfolio.encodings.paper.lanes import Choice, Lane, Row, find_lanes
from portfolio.encodings.paper.linear import Condition, Linear, conditions
from portfolio.encodings.paper.sas import sas_view
from portfolio.trusted.task import Task


class Declared(NamedTuple):
    lane: Lane
    runs: int  # the variable that is true if one of the lane's actions runs
    arguments: list[dict[str, int]]  # for each place
    choices: dict[Choice, int]  # the variables of two or more arguments together
    actions: dict[Row, int]


class Split(Linear):
    def declare_actions(self) -> list[Block]:
        self.lanes = [self._declare(lane) for lane in find_lanes(sas_view(self.analysis))]
        self.row = {a: (lane, row) for lane in self.lanes for row, a in lane.actions.items()}
        return [
            self.at_most_one("one argument", self.one_argument()),
            Block("grounding support", self.grounding_support()),
            Block("composite condition", self.composite_condition()),
        ]

    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        lanes = uses = own = 0
        for lane in find_lanes(sas_view(analysis)):
            choices = [choice for _, choice in _factors(lane, analysis.task)]
            lanes += 1
            uses += len(choices)
            own += sum(len(choice) + 1 for choice in set(choices) if len(choice) > 1)
            for place, column in enumerate(zip(*lane.rows)):
                arguments = len(set(column))
                own += arguments + clause_count([1] * arguments, settings["amo"])
                own += sum(1 for _ in lane.options(place))
        return own + cls._estimate(analysis, settings, lanes, uses)

    def _declare(self, lane: Lane) -> Declared:
        def variable(kind: str, choice: Choice) -> int:
            bound = "".join(f" ?{place + 1}={argument}" for place, argument in choice)
            return self.declare(kind, lane.name + bound)

        runs = variable("action", ())
        self.owners.append(runs)
        arguments = [
            {x: variable("action", ((place, x),)) for x in dict.fromkeys(column)}
            for place, column in enumerate(zip(*lane.rows))
        ]
        choices: dict[Choice, int] = {}
        for condition, choice in _factors(lane, self.task):
            if len(choice) > 1 and choice not in choices:
                choices[choice] = variable("auxiliary", choice)
            single = [arguments[place][x] for place, x in choice] or [runs]
            self.uses[condition].append((runs, choices.get(choice, single[0])))
        return Declared(lane, runs, arguments, choices, dict(zip(lane.rows, lane.actions)))

    def one_argument(self) -> Iterator[Clique]:
        """A place of a lane has one argument at most."""
        return (clique_of(place.values()) for lane in self.lanes for place in lane.arguments)

    def grounding_support(self) -> Iterator[Clause]:
        """A lane has arguments just when it runs, and they are those of one of its actions."""
        for lane, runs, arguments, _, _ in self.lanes:
            for place, variables in enumerate(arguments):
                yield from ((-variable, runs) for variable in variables.values())
                for choice, allowed in lane.options(place):
                    given = [-arguments[p][x] for p, x in choice] or [-runs]
                    yield given + [variables[x] for x in allowed]

    def composite_condition(self) -> Iterator[Clause]:
        """The variable of several arguments is true just when they all are."""
        for lane in self.lanes:
            for choice, variable in lane.choices.items():
                parts = [lane.arguments[place][x] for place, x in choice]
                yield from ((-variable, part) for part in parts)
                yield [variable, *[-part for part in parts]]

    def denial(self, action: int) -> Denial:
        lane, row = self.row[action]
        return tuple(-place[x] for place, x in zip(lane.arguments, row)) or (-lane.runs,)

    def decode(self, model: Sequence[int], horizon: int) -> list[list[int]]:
        def action(lane: Declared, true: set[int]) -> int:
            row = (x for place in lane.arguments for x, v in place.items() if v in true)
            return lane.actions[tuple(row)]

        return [
            sorted(action(lane, true) for lane in self.lanes if lane.runs in true)
            for true in self.steps(model, horizon)
        ]


def _factors(lane: Lane, task: Task) -> Iterator[tuple[Condition, Choice]]:
    """Each precondition and effect in the lane, with each choice of arguments that brings it."""
    having: dict[Condition, list[Row]] = defaultdict(list)
    for row, action in zip(lane.rows, lane.actions):
        for condition in dict.fromkeys(conditions(task.actions[action])):
            having[condition].append(row)
    for condition, rows in having.items():
        for choice in lane.describe(rows) if lane.places else [()]:
            yield condition, choice
