"""States as assignments to bits. Each bit has a twin beside it, for the state after a step."""

from collections.abc import Iterable
from functools import reduce
from operator import and_, or_

from oxidd.bcdd import BCDDFunction as Set
from oxidd.bcdd import BCDDManager

from portfolio.search.partition import Variable
from portfolio.trusted.bits import members
from portfolio.trusted.literals import FALSE, TRUE, literals_of, negative, positive, true_nodes
from portfolio.trusted.task import Task

NODE_BYTES = 48  # with its place in the library's tables
_MOST_NODES = 1 << 26  # half of what `verify` allows itself
_CACHE_BITS = 21
_TIDY = 3_000_000  # nodes, below which garbage is left alone
_CONSTRAINT_NODES, _GATE_NODES = 20_000, 100_000


class TooLarge(Exception):
    """The diagrams have grown too large for a search to get anywhere."""


class Space:
    def __init__(self, task: Task, variables: list[Variable], memory: int) -> None:
        """Each atom that something reads must be in a variable."""
        self.variables = variables
        self._room = min(memory // NODE_BYTES, _MOST_NODES)
        self._tidy_at = min(_TIDY, self._room // 2)
        cache = min(1 << min(_CACHE_BITS, 10 + len(variables)), self._room // 8 + 1)
        self._manager = manager = BCDDManager(self._room, cache, 1)
        self.all, self.none = manager.true(), manager.false()
        spans = [manager.add_vars(2 + 2 * (x.size - 1).bit_length()) for x in variables]
        #: Of each variable: two spare bits, and those of its value, whose twins come next.
        self.marks, self.bits = [span[:2] for span in spans], [span[2::2] for span in spans]
        self.bit = list(map(manager.var, range(manager.num_vars())))
        #: Each atom's variable and value.
        self.home = {
            atom: (number, value)
            for number, variable in enumerate(variables)
            for value, atom in enumerate(variable.atoms, not variable.full)
        }
        #: By variable and value: the states with that value, and the same over the twins.
        self.now, self.then = (
            [[self._code(bits, x, twin) for x in range(v.size)] for v, bits in self._coded()]
            for twin in (0, 1)
        )
        self.unchanged = [
            self.every(self.bit[bit].equiv(self.bit[bit + 1]) for bit in bits) for bits in self.bits
        ]
        self._task = task
        #: By literal, as `now` and `then` are by value.
        self.holds = {TRUE: self.all, FALSE: self.none}
        self.will_hold: dict[int, Set] = {}
        for atom, (variable, value) in self.home.items():
            for table, codes in (self.holds, self.now), (self.will_hold, self.then):
                table[positive(atom)] = codes[variable][value]
                table[negative(atom)] = ~codes[variable][value]

    def _coded(self) -> Iterable[tuple[Variable, range]]:
        return zip(self.variables, self.bits)

    def _code(self, bits: range, value: int, twin: int) -> Set:
        signs = ((self.bit[bit + twin], value >> place & 1) for place, bit in enumerate(bits))
        return self.every(bit if sign else ~bit for bit, sign in signs)

    def define_gates(self, nodes: Iterable[int]) -> None:
        for node in sorted(nodes):
            inside = self.where(self._task.inputs(positive(node)))
            if inside.node_count() > _GATE_NODES:
                raise TooLarge
            self.holds[positive(node)], self.holds[negative(node)] = inside, ~inside

    def every(self, sets: Iterable[Set]) -> Set:
        return reduce(and_, reversed([*sets]), self.all)

    def some(self, sets: Iterable[Set]) -> Set:
        return reduce(or_, sets, self.none)

    def where(self, literals: Iterable[int]) -> Set:
        return self.every(map(self.holds.__getitem__, literals))

    def state(self, atoms: Iterable[int]) -> Set:
        values = dict(self.home[atom] for atom in atoms if atom in self.home)
        return self.every(own[values.get(number, 0)] for number, own in enumerate(self.now))

    def pick(self, states: Set) -> list[int]:
        """The true atoms of one of the states."""
        cube, atoms = states.pick_cube() or [], []
        for variable, bits in self._coded():
            value = sum(1 << place for place, bit in enumerate(bits) if cube[bit])
            if value or variable.full:
                atoms.append(variable.atoms[value - (not variable.full)])
        return atoms

    def constraints(self, mutexes: list[int]) -> list[Set]:
        """Sets that each hold every reachable state. None is large."""
        found = [self.all]
        for number in reversed(range(len(self.variables))):
            variable = self.variables[number]
            options = [] if variable.full else [self.now[number][0]]
            for atom in variable.atoms:
                rivals = true_nodes(members(mutexes[positive(atom)]))
                later = [x for x in rivals if self.home.get(x, (0,))[0] > number]
                later.sort(key=self.home.__getitem__)
                options.append(self.where(literals_of([atom], later)))
            own = self.some(options)
            if (joined := found[-1] & own).node_count() <= _CONSTRAINT_NODES:
                found[-1] = joined
            else:
                found.append(own)
        return found

    def tidy(self) -> None:
        """Collect garbage, if it may be most of the nodes."""
        if self._manager.approx_num_inner_nodes() > self._tidy_at:
            self._manager.gc()
            live = self._manager.num_inner_nodes()
            self._tidy_at = min(max(_TIDY, 3 * live), (self._room + live) // 2)
