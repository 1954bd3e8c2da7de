"""A horizon that is split into cubes, and which of them are refuted."""

from portfolio.protocol import Cube, Proof

Literals = tuple[int, ...]


class Cubes:
    """The leaves of a binary tree, so they cover the horizon. It is refuted once none is open."""

    def __init__(self, formula: int) -> None:
        self.formula = formula
        self.open: list[Literals] = [()]
        self.splits: list[tuple[Literals, int]] = []
        self.proof: Proof | None = None  # with the lemmas of all the refuted ones

    @property
    def done(self) -> int:
        return len(self.splits) + 1 - len(self.open)

    def split(self, cube: Literals, variable: int) -> None:
        self.open.remove(cube)
        self.open += (*cube, variable), (*cube, -variable)
        self.splits.append((cube, variable))

    def refuted(self, core: Cube, proof: Proof | None) -> None:
        """No plan makes all the core's literals true, so none lies in a cube that has them all."""
        if core.formula != self.formula:
            return
        self.open = [cube for cube in self.open if not set(core.literals) <= set(cube)]
        if proof and proof.refutation and self.proof and self.proof.refutation:
            lemmas = self.proof.refutation.lemmas
            proof = proof._replace(refutation=proof.refutation.resting_on(lemmas))
        self.proof = proof

    def joined(self) -> Proof | None:
        """Once none is open, the horizon's proof. From the leaves up, each split gives two lemmas:
        that its first half has no plan, and then that its cube has none."""
        if not (self.proof and self.proof.refutation):
            return None
        halves = (each for cube, x in reversed(self.splits) for each in ((*cube, x), cube) if each)
        joins = tuple(tuple(-literal for literal in cube) for cube in halves)
        return self.proof._replace(refutation=self.proof.refutation._replace(joins=joins))
