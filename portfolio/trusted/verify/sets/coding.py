"""Give every reachable state a code in bits, so that a decision diagram can hold a set of them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from oxidd.bcdd import BCDDFunction as Diagram
from oxidd.bcdd import BCDDManager

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import literals_of, negative, positive, true_nodes
from portfolio.trusted.verify.search.view import View

MOST_NODES = 1 << 27
NODE_BYTES = 48  # with its place in the library's tables
_MOST_VARIABLES = 1000  # The library recurses over their bits.
_GARBAGE, _SMALL = 3_000_000, 20_000  # nodes


class Field(NamedTuple):
    """The bits of one variable: atoms of which at most one is true."""

    atoms: list[int]
    full: bool  # One is always true, so "none" has no code.
    marks: range  # two bits for the making of steps
    bits: range  # before a step. Each one's successor is its value afterwards.
    none: tuple[Diagram, Diagram]  # before and after
    same: Diagram


class Coding:
    def __init__(self, view: View, variables: list[Any], nodes: int) -> None:
        """The diagrams may have so many `nodes` together."""
        require(len(variables) <= _MOST_VARIABLES, "it has too many variables")
        self._view, self._nodes, self._collect_at = view, nodes, min(_GARBAGE, nodes // 2)
        cache = min(1 << min(21, 10 + len(variables)), nodes // 8 + 1)
        self._manager = manager = BCDDManager(nodes, cache, 1)
        self.true, self.false, self.bit = manager.true(), manager.false(), manager.var
        self.fields: list[Field] = []
        self.field_of: dict[int, int] = {}  # by atom
        #: Where each literal holds, before a step and after it. Only the first has gates.
        self.before: dict[int, Diagram] = {}
        self.after: dict[int, Diagram] = {}
        for atoms, full in variables:
            self._add(atoms, bool(full))
        for atom in range(view.atoms):
            known = atom in self.field_of or not view.is_read(positive(atom))
            require(known, "its variables leave out an atom that is read")
        for inputs, node in view.gates.items():
            if not inputs or view.is_read(positive(node)):
                self.before[positive(node)] = self.holding(inputs)
                self.before[negative(node)] = ~self.before[positive(node)]

    def _add(self, atoms: list[int], full: bool) -> None:
        view = self._view
        fresh = len(set(atoms)) == len(atoms) > 0 and self.field_of.keys().isdisjoint(atoms)
        require(fresh and max(atoms) < view.atoms, "one of its variables is no new set of atoms")
        together = mask(literals_of(atoms))
        for literal in literals_of(atoms):
            free = together & ~view.mutexes[literal] & ~(1 << literal)
            require(not free, "two atoms of one of its variables may hold together")
        started = not view.init.isdisjoint(literals_of(atoms))
        require(started or not full, "one of its full variables is empty at first")
        span = self._manager.add_vars(2 + 2 * (len(atoms) - full).bit_length())
        bits = span[2::2]

        def code(value: int, later: int) -> Diagram:
            pairs = ((self.bit(bit + later), value >> place & 1) for place, bit in enumerate(bits))
            return self.all_of(bit if one else ~bit for bit, one in pairs)

        for value, atom in enumerate(atoms, 1 - full):
            self.field_of[atom] = len(self.fields)
            for later, table in enumerate((self.before, self.after)):
                table[positive(atom)] = code(value, later)
                table[negative(atom)] = ~table[positive(atom)]
        none = (self.false, self.false) if full else (code(0, 0), code(0, 1))
        same = self.all_of(self.bit(bit).equiv(self.bit(bit + 1)) for bit in bits)
        self.fields.append(Field(atoms, full, span[:2], bits, none, same))

    def all_of(self, parts: Iterable[Diagram]) -> Diagram:
        whole = self.true
        for part in sorted(parts, key=lambda part: -(part.node_level() or 0)):
            whole &= part
        return whole

    def holding(self, literals: Iterable[int]) -> Diagram:
        return self.all_of(self.before[literal] for literal in literals)

    def initial(self) -> Diagram:
        true = set(true_nodes(self._view.init))
        empty = (field.none[0] for field in self.fields if true.isdisjoint(field.atoms))
        return self.all_of(empty) & self.holding(literals_of(true & self.field_of.keys()))

    def invariants(self) -> list[Diagram]:
        """Each variable has one of its values, and no later one has a mutex of that."""
        found = [self.true]
        for number, field in reversed([*enumerate(self.fields)]):
            allowed = field.none[0]
            for atom in field.atoms:
                rivals = true_nodes(members(self._view.mutexes[positive(atom)]))
                later = [rival for rival in rivals if self.field_of.get(rival, 0) > number]
                allowed |= self.holding(literals_of([atom], later))
            both = found[-1] & allowed
            found[-1:] = [both] if both.node_count() <= _SMALL else [found[-1], allowed]
        return found

    def collect(self) -> None:
        if self._manager.approx_num_inner_nodes() > self._collect_at:
            self._manager.gc()
            live = self._manager.num_inner_nodes()
            self._collect_at = min(_GARBAGE + 3 * live, (self._nodes + live) // 2)
