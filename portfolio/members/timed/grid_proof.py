"""The files of a proof by ticks. docs/internals/time.md has their format."""

import os

from portfolio.certificate_text import format_head, format_sets
from portfolio.members.team_proof import write_dimacs
from portfolio.protocol import Piece, Proof, Refutation
from portfolio.timed.grid.attempt import Attempt
from portfolio.timed.grid.layer import listed
from portfolio.trusted.compiled import Bytes, compiled, zeros


def write_proof(folder: str, stem: str, attempt: Attempt) -> Proof:
    """The solver's lemmas are in the file `stem.binary` already."""
    grid, layer = attempt.grid, attempt.grid.layer
    names = [f"{stem}.{end}" for end in ("ticks", "cnf", "binary")]
    paths = [os.path.join(folder, name) for name in names]
    fields = {
        "tick": str(grid.tick),
        "actions": [activity.name for activity in grid.task.activities],
        "ranks": grid.mutexes.ranks,
        "mutexes": format_sets(grid.mutexes.sets),
        "variables": layer.definitions,
        "clauses": list(map(listed, layer.tables())),
        "hints": grid.hints,
    }
    with open(paths[0], "wb") as file:
        file.write(format_head("ticks", fields))
    clauses = 0
    with open(paths[1], "wb") as file:
        for table in layer.tables():
            clauses += len(table) * attempt.layers
            for literals in layer.spread(table, attempt.layers):
                text = zeros(Bytes, 14 * len(literals))
                size = compiled(write_dimacs)(literals.data, len(literals), table.shape[1], 0, text)
                file.write(text[:size])
    definitions, formula, lemmas = map(Piece, names, map(os.path.getsize, paths))
    units = tuple(grid.units(attempt.layers))
    return Proof(
        "ticks", definitions, Refutation(formula, (lemmas,), attempt.variables, clauses, units)
    )
