"""What the model's ground formulas mean while just the task's atoms can be true."""

from collections.abc import Iterable, Sequence

from portfolio.errors import PortfolioError
from portfolio.trusted.literals import FALSE, opposite, positive
from portfolio.trusted.plans.instances import Instances, atoms
from portfolio.trusted.read.model import Atom, Formula, Junction, Literal, Model
from portfolio.trusted.verify.grounding.circuit import Circuit


class WrongGrounding(PortfolioError):
    """It takes a subject, and what is wrong with that. The fault is ours, not the certificate's."""

    def __str__(self) -> str:
        return f"the grounder has made a mistake: {' '.join(self.args)}"


def name_of(head: str, terms: Iterable[str]) -> str:
    return f"({' '.join((head, *terms))})"


def parse_name(name: str, model: Model) -> Atom:
    """The atom or the fluent with this name. A predicate of a .sas file may hold spaces."""
    if name[1:-1] in model.predicates:
        return name[1:-1], ()
    head, *terms = name[1:-1].split(" ")
    return head, tuple(terms)


class Meaning:
    """Turns ground formulas into literals of a circuit. An atom outside the task is false."""

    def __init__(self, instances: Instances, names: Sequence[str]) -> None:
        self.instances, self.model = instances, instances.model
        self.circuit = Circuit(len(names))
        if len(set(names)) < len(names):
            raise WrongGrounding("the task", "has an atom twice")
        self._names = names
        named = (parse_name(name, self.model) for name in names)
        #: The numbers of the task's atoms, without any that hold the digits of a fluent.
        self.numbers = {x: n for n, x in enumerate(named) if x[0] in instances.fluent}
        self.derived: dict[Atom, int] = {}

    def check_initial(self, true: Iterable[int]) -> None:
        given = set(true)
        if not given.issubset(range(len(self._names))):
            raise WrongGrounding("the initial state", "has an atom that the task lacks")
        for atom in sorted(self.instances.init.union(self.numbers)):
            if (atom in self.instances.init) != (self.numbers.get(atom) in given):
                raise WrongGrounding("the initial state", f"is wrong about {name_of(*atom)}")

    def literal(self, formula: Formula) -> int:
        if isinstance(formula, Literal):
            return self.leaf(formula)
        assert isinstance(formula, Junction)
        parts = []
        for part in formula.parts:  # A comprehension would double the depth of the stack.
            parts.append(self.literal(part))
        return self.circuit.all_of(parts) if formula.conjunctive else self.circuit.any_of(parts)

    def leaf(self, leaf: Literal) -> int:
        """A derived atom that has no definition yet is a variable, of which nothing is known."""
        atom = leaf[:2]
        if leaf.predicate in self.instances.fluent:
            true = positive(self.numbers[atom]) if atom in self.numbers else FALSE
        elif atom in self.derived:
            true = self.derived[atom]
        else:
            true = self.circuit.variable(("derived", atom))
        return true if leaf.positive else opposite(true)

    def define(self, group: Sequence[Atom]) -> None:
        """Give derived atoms of one stratum their least fixpoint, by Gauss-Seidel iteration.

        A round can improve on the last one only if that one made true an atom which is read before
        its turn. So the number of such atoms bounds the rounds, in whatever order the group is.
        """
        if len({self.instances.stratum[predicate] for predicate, _ in group}) > 1:
            raise WrongGrounding(name_of(*group[0]), "is derived together with another stratum")
        bodies = {atom: self.instances.body(atom)[0] for atom in group}
        waiting, early = set(bodies), set()
        for atom, body in bodies.items():
            early |= waiting.intersection(atoms(body))
            waiting.remove(atom)
        self.derived |= dict.fromkeys(bodies, FALSE)
        for _ in range(len(early) + 1):
            before = [self.derived[atom] for atom in early]
            for atom, body in bodies.items():
                self.derived[atom] = self.literal(body)
            if before == [self.derived[atom] for atom in early]:
                break
