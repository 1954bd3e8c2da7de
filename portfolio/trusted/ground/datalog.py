"""The least model of a Datalog program.

Fast Downward's translator splits each rule into joins of two. They are run here on whole sets of
new rows at a time, which is several times as fast as its own loop over single atoms.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from operator import itemgetter

from portfolio.trusted.read.model import Atom

Row = tuple[str, ...]
Trigger = Callable[[set[Row]], Iterable[Row]]


def picker(terms: Sequence[str], columns: Sequence[str]) -> Callable[[Row], Row]:
    """The function that fills in `terms` from a row with these columns."""
    constants = tuple(term for term in terms if term not in columns)
    places = [[*columns, *constants].index(term) for term in terms]
    pick: Callable[[Row], Row]
    if len(places) > 1:
        pick = itemgetter(*places)
    else:
        pick = itemgetter(slice(places[0], places[0] + 1) if places else slice(0))
    return (lambda row: pick(row + constants)) if constants else pick


class Program:
    def __init__(self, computed: Mapping[str, Container[Row]]) -> None:
        """The `computed` relations are not listed, so a rule can only ask that a row be absent."""
        self._computed = computed
        self.rows: dict[str, set[Row]] = defaultdict(set)
        self._tests: dict[str, list[tuple[Callable[[Row], Row], Container[Row]]]] = {}
        self._fresh: dict[str, set[Row]] = {}
        self._triggers: dict[str, list[tuple[str, Trigger]]] = defaultdict(list)
        self._waiting: dict[str, dict[Row, list[int]]] = defaultdict(partial(defaultdict, list))
        self._missing: list[int] = []
        self._heads: list[Sequence[Atom]] = []
        self._selections: dict[object, str] = {}
        self._names = (f"join;{number}" for number in count())

    def relation(self, predicate: str) -> Container[Row]:
        return self._computed.get(predicate) or self.rows[predicate]

    def add_rows(self, predicate: str, rows: Iterable[Row]) -> None:
        new = (rows if isinstance(rows, set) else set(rows)) - self.rows[predicate]
        for pick, excluded in self._tests.get(predicate, ()):
            new = {row for row in new if pick(row) not in excluded}
        if new:
            self.rows[predicate] |= new
            self._fresh.setdefault(predicate, set()).update(new)

    def add_ground_rule(self, heads: Sequence[Atom], body: Sequence[Atom]) -> None:
        for predicate, row in body:
            self._waiting[predicate][row].append(len(self._heads))
        self._missing.append(len(body))
        self._heads.append(heads)
        if not body:
            self._conclude(heads)

    def add_rule(self, head: Atom, body: Sequence[Atom], absent: Sequence[Atom] = ()) -> None:
        """Each variable of the head must occur in the body, which must not be empty.

        The rule does not fire while an `absent` atom holds. Their rows must all be there already,
        their variables must be in the head, and the head must have no other rule.
        """
        if len(body) == 1:
            self._avoid(head, absent)
            self._project(head, self._plain(body[0]))
            return
        from fast_downward.translate import pddl, pddl_to_prolog, split_rules

        conditions = [pddl.Atom(*self._plain(atom)) for atom in dict.fromkeys(body)]
        whole = pddl_to_prolog.Rule(conditions, pddl.Atom(*head))
        results: set[str] = set()
        for rule in split_rules.split_rule(whole, self._names):
            result = rule.effect.predicate, rule.effect.args
            left, *rest = [(atom.predicate, atom.args) for atom in rule.conditions]
            # The rows of an earlier join have passed each test that their variables allow.
            joins = [atom for atom in (left, *rest) if atom[0] in results]
            untested = [x for x in absent if not any(_covers(join, x) for join in joins)]
            results.add(result[0])
            self._avoid(result, untested)
            for right in rest[:-1]:
                product = next(self._names), left[1] + right[1]
                self._avoid(product, untested)
                self._join(product, left, right)
                left = product
            if rest:
                self._join(result, left, rest[-1])
            else:
                self._project(result, left)

    def _avoid(self, head: Atom, absent: Sequence[Atom]) -> None:
        """Test an absent atom in each join that has its variables, to keep the joins small."""
        ready = [atom for atom in absent if _covers(head, atom)]
        if ready:
            self._tests[head[0]] = [
                (picker(terms, head[1]), self.relation(p)) for p, terms in ready
            ]

    def run(self) -> None:
        while self._fresh:
            predicate = next(iter(self._fresh))
            new = self._fresh.pop(predicate)
            for head, trigger in self._triggers[predicate]:
                self.add_rows(head, trigger(new))
            waiting = self._waiting[predicate]
            for row in new if waiting else ():
                for rule in waiting.get(row, ()):
                    self._missing[rule] -= 1
                    if not self._missing[rule]:
                        self._conclude(self._heads[rule])

    def _conclude(self, atoms: Sequence[Atom]) -> None:
        for predicate, row in atoms:
            if row not in self.rows[predicate]:
                self.rows[predicate].add(row)
                self._fresh.setdefault(predicate, set()).add(row)

    def _plain(self, atom: Atom) -> Atom:
        """An equivalent atom whose terms are distinct variables."""
        predicate, terms = atom
        variables = tuple(dict.fromkeys(term for term in terms if term[0] == "?"))
        if variables == terms:
            return atom
        pattern = predicate, tuple(variables.index(x) if x[0] == "?" else x for x in terms)
        if pattern in self._selections:
            return self._selections[pattern], variables
        name = self._selections[pattern] = next(self._names)
        narrow, widen = picker(variables, terms), picker(terms, variables)
        self._triggers[predicate].append(
            (name, lambda new: [narrow(row) for row in new if widen(narrow(row)) == row])
        )
        return name, variables

    def _project(self, head: Atom, atom: Atom) -> None:
        self._triggers[atom[0]].append((head[0], partial(map, picker(head[1], atom[1]))))

    def _join(self, head: Atom, left: Atom, right: Atom) -> None:
        shared = [variable for variable in left[1] if variable in right[1]]
        tables: list[dict[Row, list[Row]]] = [defaultdict(list), defaultdict(list)]
        for (own, other), (mine, theirs) in ((left, right), tables), ((right, left), tables[::-1]):
            key, pick = picker(shared, own[1]), picker(head[1], own[1] + other[1])
            self._triggers[own[0]].append((head[0], partial(_match, key, pick, mine, theirs)))


def _covers(atom: Atom, other: Atom) -> bool:
    return all(term in atom[1] or term[0] != "?" for term in other[1])


def _match(
    key: Callable[[Row], Row],
    pick: Callable[[Row], Row],
    mine: dict[Row, list[Row]],
    theirs: dict[Row, list[Row]],
    new: set[Row],
) -> Iterable[Row]:
    keyed = list(zip(map(key, new), new))
    for value, row in keyed:
        mine[value].append(row)
    return {pick(row + other) for value, row in keyed if value in theirs for other in theirs[value]}
