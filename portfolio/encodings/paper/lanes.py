"""Factor ground actions by their arguments, without losing parallelism.

Naming an action by one variable for each argument is ambiguous once two actions of a schema run
together. So a schema gets several copies, here called lanes, each for actions that exclude each
other anyway: all the flights of one plane, say.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from portfolio.encodings.paper.invariants import words
from portfolio.encodings.paper.sas import Sas

Row = tuple[str, ...]
Places = tuple[int, ...]
Choice = tuple[tuple[int, str], ...]  # some places of a row, each with its argument


class Lane:
    """A table with a row for each action, and a place for each argument that varies."""

    def __init__(self, sas: Sas, actions: list[int]) -> None:
        self.actions = actions
        # A .sas file may give two actions one name, so a last argument counts repeats.
        seen: Counter[str] = Counter()
        rows = []
        for action in actions:
            name = sas.task.actions[action].name
            seen[name] += 1
            rows.append((*words(name), f"#{seen[name]}"))
        varies = [len(set(column)) > 1 for column in zip(*rows)]
        self.rows = [tuple(x for x, kept in zip(row, varies) if kept) for row in rows]
        self.places = tuple(range(sum(varies)))
        marks = iter(self.places)
        shown = [f"?{next(marks) + 1}" if kept else x for x, kept in zip(rows[0], varies)]
        self.name = f"({' '.join(shown if varies[-1] else shown[:-1])})"
        self._sizes: dict[Places, Counter[Row]] = {}

    def describe(self, subset: Sequence[Row]) -> list[Choice]:
        """Choices of few arguments, which together match just these rows."""
        fixed = tuple(p for p, column in enumerate(zip(*subset)) if len(set(column)) == 1)
        if self._matches(subset[:1], fixed) == len(subset):
            places, sample = fixed, subset[:1]
        else:
            places, sample = self.places, subset
        for place in sorted(places, key=fixed.__contains__):
            fewer = tuple(p for p in places if p != place)
            if self._matches(sample, fewer) == len(subset):
                places = fewer
        return [tuple(zip(places, key)) for key in dict.fromkeys(_project(sample, places))]

    def options(self, place: int) -> Iterator[tuple[Choice, list[str]]]:
        """The arguments possible at `place`, for each choice of the earlier ones that matter."""
        prefixes = list(dict.fromkeys(row[: place + 1] for row in self.rows))
        stems = list(dict.fromkeys(row[:place] for row in prefixes))

        def allowed(places: Places) -> dict[Row, dict[str, None]]:
            table: dict[Row, dict[str, None]] = defaultdict(dict)
            for key, row in zip(_project(prefixes, places), prefixes):
                table[key][row[place]] = None
            return table

        places = self.places[:place]
        for dropped in range(place):
            fewer = tuple(p for p in places if p != dropped)
            table = allowed(fewer)
            if sum(len(table[key]) for key in _project(stems, fewer)) == len(prefixes):
                places = fewer
        for key, arguments in allowed(places).items():
            yield tuple(zip(places, key)), list(arguments)

    def _matches(self, sample: Sequence[Row], places: Places) -> int:
        """How many rows agree at these places with some row of the sample."""
        if places not in self._sizes:
            self._sizes[places] = Counter(_project(self.rows, places))
        sizes = self._sizes[places]
        return sum(sizes[key] for key in set(_project(sample, places)))


def _project(rows: Sequence[Row], places: Places) -> list[Row]:
    return [tuple([row[place] for place in places]) for row in rows]


def find_lanes(sas: Sas) -> Iterator[Lane]:
    """Actions of a schema that make exclusive transitions of one variable; most actions first."""
    sequential = sas.task.semantics == "sequential"
    candidates: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for number, action in enumerate(sas.task.actions):
        name = words(action.name)
        made = (sas.transitions[index] for index in sas.of_action[number])
        for variable in [0] if sequential else [t.variable for t in made if t.exclusive]:
            candidates[name[0], len(name), variable].append(number)
    free = set(range(len(sas.task.actions)))
    queue = [(-len(actions), actions) for actions in candidates.values()]
    heapq.heapify(queue)
    while queue:
        _, actions = heapq.heappop(queue)
        left = [action for action in actions if action in free]
        if len(left) == len(actions):
            free.difference_update(left)
            yield Lane(sas, left)
        elif left:
            heapq.heappush(queue, (-len(left), left))
    yield from (Lane(sas, [action]) for action in sorted(free))
