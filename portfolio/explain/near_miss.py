"""Find a fact of :init that may have been meant as one that is missing."""

from difflib import SequenceMatcher
from itertools import combinations

from portfolio.explain.conditions import atom_text
from portfolio.trusted.read.model import Literal, Model


def near_miss(missing: Literal, model: Model) -> str:
    """A sentence, or nothing. A variable in `missing` matches any object."""
    wanted = missing.predicate, *missing.terms
    rows = sorted((name, *row) for name, row in model.init if len(row) == len(missing.terms))

    def differences(row: tuple[str, ...]) -> list[tuple[str, str]]:
        return [(x, y) for x, y in zip(wanted, row) if x != y and x[0] != "?"]

    def shown(row: tuple[str, ...]) -> str:
        return f"But :init has {atom_text(Literal(row[0], row[1:], True))}"

    rows = [row for row in rows if differences(row)]
    for row in rows:
        for i, j in combinations(range(1, len(row)), 2) if row[0] == wanted[0] else ():
            swapped = list(row)
            swapped[i], swapped[j] = row[j], row[i]
            if not differences(tuple(swapped)):
                return f"{shown(row)}: are its arguments swapped?"
    for row in rows:
        if len(different := differences(row)) == 1 and _alike(*different[0]):
            meant, written = different[0]
            return f"{shown(row)}: should {written} be {meant}?"
    return ""


def _alike(one: str, other: str) -> bool:
    """Names such as room1 and room2, or truck-a and truck-b, differ on purpose."""
    one, other = (name.replace("_", "-") for name in (one, other))
    if one == other:
        return True
    stems = ["".join(c for c in name if not c.isdigit()) for name in (one, other)]
    if stems[0] == stems[1] or one[:-1] == other[:-1] or ";" in one + other:
        return False
    if one.endswith(other) or other.endswith(one):  # such as locked and unlocked
        return False
    return SequenceMatcher(None, one, other).ratio() >= 0.8
