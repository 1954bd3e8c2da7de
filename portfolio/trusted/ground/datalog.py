"""The least model of a Datalog program.

Each rule is split into joins of two, which run on whole sets of new rows at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from math import prod
from operator import itemgetter
from typing import NamedTuple

from portfolio.trusted.ground.joins import join_order
from portfolio.trusted.read.model import Atom

Row = tuple[str, ...]
Trigger = Callable[[set[Row]], Iterable[Row]]
#: For some variables, the only values that they can take.
_Domains = dict[str, frozenset[str]]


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


class _Rule(NamedTuple):
    head: Atom
    body: list[Atom]  # whose terms are distinct variables
    absent: Sequence[Atom]
    domains: _Domains


class Program:
    def __init__(
        self,
        facts: Mapping[str, Iterable[Row]],
        heads: Container[str],
        computed: Mapping[str, Container[Row]],
    ) -> None:
        """Of the predicates of `facts`, rules may add only to the `heads`.

        The `computed` relations are not listed, so a rule can only ask that a row be absent.
        """
        self._computed = computed
        self._complete = {predicate for predicate in facts if predicate not in heads}
        self.rows: dict[str, set[Row]] = defaultdict(set)
        self._tests: dict[str, list[tuple[Callable[[Row], Row], Container[Row]]]] = {}
        self._fresh: dict[str, set[Row]] = {}
        self._triggers: dict[str, list[tuple[str, Trigger]]] = defaultdict(list)
        self._waiting: dict[str, dict[Row, list[int]]] = defaultdict(partial(defaultdict, list))
        self._missing: list[int] = []
        self._heads: list[Sequence[Atom]] = []
        self._dormant: list[_Rule] = []
        self._selections: dict[object, str] = {}
        self._values: dict[str, frozenset[str]] = {}  # of complete unary relations
        self._names = (f"join;{number}" for number in count())
        for predicate, rows in facts.items():
            self._add_rows(predicate, rows)

    def relation(self, predicate: str) -> Container[Row]:
        return self._computed.get(predicate) or self.rows[predicate]

    def add_ground_rule(self, heads: Sequence[Atom], body: Sequence[Atom]) -> None:
        for predicate, row in body:
            self._waiting[predicate][row].append(len(self._heads))
        self._missing.append(len(body))
        self._heads.append(heads)
        if not body:
            self._conclude(heads)

    def add_rule(self, head: Atom, body: Sequence[Atom], absent: Sequence[Atom] = ()) -> None:
        """Each variable of the head must occur in the body, which must not be empty.

        The rule does not fire while an `absent` atom holds. No rule may add to those, their
        variables must be in the head, and the head must have no other rule.
        """
        atoms, domains = self._without_types(body)
        uses = Counter(term for atom in (head, *atoms) for term in set(atom[1]))
        plain = [self._select(atom, uses, domains) for atom in atoms]
        self._dormant.append(_Rule(head, plain, absent, domains))

    def run(self) -> None:
        """A rule sleeps until each of its atoms has a row: a part of it may be huge in vain."""
        self._propagate()
        while True:
            rules, self._dormant = self._dormant, []
            for rule in rules:
                if all(self.rows[predicate] for predicate, _ in rule.body):
                    self._wake(rule)
                else:
                    self._dormant.append(rule)
            if len(rules) == len(self._dormant):
                return

    def _propagate(self) -> None:
        while self._fresh:
            predicate = next(iter(self._fresh))
            new = self._fresh.pop(predicate)
            for head, trigger in self._triggers[predicate]:
                self._add_rows(head, trigger(new))
            waiting = self._waiting[predicate]
            for row in new if waiting else ():
                for rule in waiting.get(row, ()):
                    self._missing[rule] -= 1
                    if not self._missing[rule]:
                        self._conclude(self._heads[rule])

    def _add_rows(self, predicate: str, rows: Iterable[Row]) -> None:
        for pick, excluded in self._tests.get(predicate, ()):
            rows = [row for row in rows if pick(row) not in excluded]
        if new := (rows if isinstance(rows, set) else set(rows)) - self.rows[predicate]:
            self.rows[predicate] |= new
            if predicate in self._fresh:
                self._fresh[predicate] |= new
            else:
                self._fresh[predicate] = new

    def _conclude(self, atoms: Sequence[Atom]) -> None:
        for predicate, row in atoms:
            if row not in self.rows[predicate]:
                self.rows[predicate].add(row)
                self._fresh.setdefault(predicate, set()).add(row)

    def _without_types(self, body: Sequence[Atom]) -> tuple[list[Atom], _Domains]:
        """Turn complete unary atoms into domains. One stays for a variable that has no other."""
        domains: _Domains = {}
        atoms, types = [], {}
        for atom in dict.fromkeys(body):
            predicate, terms = atom
            if predicate in self._complete and len(terms) == 1 and (name := terms[0])[0] == "?":
                if predicate not in self._values:
                    self._values[predicate] = frozenset(row[0] for row in self.rows[predicate])
                values = self._values[predicate]
                domains[name] = domains[name] & values if name in domains else values
                types[name] = atom
            else:
                atoms.append(atom)
        bound = {term for _, terms in atoms for term in terms}
        return atoms + [atom for name, atom in types.items() if name not in bound], domains

    def _select(self, atom: Atom, uses: Mapping[str, int], domains: _Domains) -> Atom:
        """An atom over the variables that are used elsewhere, for the rows that fit this one."""
        predicate, terms = atom
        variables = tuple(dict.fromkeys(term for term in terms if term[0] == "?"))
        kept = tuple([name for name in variables if uses[name] > 1])
        limits = tuple([(terms.index(x), domains[x]) for x in variables if x in domains])
        if kept == terms and not limits:
            return atom
        pattern = tuple([(terms.index(x), x in kept) if x[0] == "?" else x for x in terms])
        if (key := (predicate, pattern, limits)) not in self._selections:
            name = self._selections[key] = next(self._names)
            if predicate in self._complete:
                self._complete.add(name)
            # The row as it would be if its constants and repeated variables were right.
            due = picker(terms, [term if term[0] == "?" else "" for term in terms])
            select = partial(
                _fitting, limits, None if variables == terms else due, picker(kept, terms)
            )
            self._triggers[predicate].append((name, select))
        return self._selections[key], kept

    def _wake(self, rule: _Rule) -> None:
        """Add the rule's triggers, and show them the rows that they have missed."""
        head, body, absent, domains = rule
        triggers: list[tuple[str, str, Trigger]] = []
        if len(body) == 1:
            self._avoid(head, absent)
            triggers.append((body[0][0], head[0], partial(map, picker(head[1], body[0][1]))))
        else:
            widths = {name: len(values) for name, values in domains.items()}
            widths = defaultdict(lambda: len(self.rows["="]) or 1, widths)
            # A relation that can still grow is taken to become full.
            sizes = [
                len(self.rows[p]) if p in self._complete else prod([widths[x] for x in terms])
                for p, terms in body
            ]
            for result, left, right in join_order(head, body, sizes, widths, self._names):
                self._avoid(result, absent)
                absent = [atom for atom in absent if not _covers(result, atom)]
                triggers += _join(result, left, right)
        missed = [trigger(self.rows[source]) for source, _, trigger in triggers]
        for (source, target, trigger), rows in zip(triggers, missed):
            self._triggers[source].append((target, trigger))
            self._add_rows(target, rows)
        self._propagate()

    def _avoid(self, head: Atom, absent: Sequence[Atom]) -> None:
        """Test an absent atom in the first join that has its variables, to keep the joins small."""
        if ready := [atom for atom in absent if _covers(head, atom)]:
            self._tests[head[0]] = [
                (picker(terms, head[1]), self.relation(p)) for p, terms in ready
            ]


def _covers(atom: Atom, other: Atom) -> bool:
    return all(term in atom[1] or term[0] != "?" for term in other[1])


def _fitting(
    limits: Iterable[tuple[int, frozenset[str]]],
    due: Callable[[Row], Row] | None,
    pick: Callable[[Row], Row],
    rows: Collection[Row],
) -> Iterable[Row]:
    for place, values in limits:
        rows = [row for row in rows if row[place] in values]
    return map(pick, [row for row in rows if due(row) == row] if due else rows)


def _join(head: Atom, left: Atom, right: Atom) -> list[tuple[str, str, Trigger]]:
    """For each side: its predicate, the head's, and the trigger."""
    shared = [variable for variable in left[1] if variable in right[1]]
    tables: list[dict[Row, list[Row]]] = [defaultdict(list), defaultdict(list)]
    triggers: list[tuple[str, str, Trigger]] = []
    for (own, other), (mine, theirs) in ((left, right), tables), ((right, left), tables[::-1]):
        key, pick = picker(shared, own[1]), picker(head[1], own[1] + other[1])
        triggers.append((own[0], head[0], partial(_match, key, pick, mine, theirs)))
    return triggers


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
