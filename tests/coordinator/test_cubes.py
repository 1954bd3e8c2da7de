"""The ledger refutes a split horizon just when its cubes cover it."""

import json
import random
from itertools import product

from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.policy import POLICY
from portfolio.coordinator.teams import Teams
from portfolio.protocol import Cube, Piece, Proof, Query, Refutation, Split

FORMULA, VARIABLES = 7, range(1, 7)


def proof(name):
    refutation = Refutation(Piece("worker-1.cnf", 1), (Piece(name, 1),), 6, 1, ())
    return Proof("steps", Piece("worker-1.steps", 1), refutation)


def test_a_horizon_falls_only_when_every_assignment_is_ruled_out():
    for seed in range(200):
        rng, ledger = random.Random(seed), Ledger(True, None)
        teams, held, cores = Teams(ledger, POLICY), [], []
        teams.offered(Split(1, 3, Cube(FORMULA, ()), 1))
        size = 4
        while not ledger.floor:
            held = teams.queries([*held, *[None] * size][:size], [3] * size)
            assert {query.cube.literals for query in held} <= set(ledger.cubes[3].open)
            assert len({query.cube for query in held}) == min(size, len(ledger.cubes[3].open))
            cube, size = rng.choice(held).cube, rng.randint(1, 12)
            free = [v for v in VARIABLES if v not in map(abs, cube.literals)]
            if free and rng.random() < 0.6:
                teams.offered(Split(1, 3, cube, rng.choice(free)))
            elif rng.random() < 0.2:  # These prove nothing.
                ledger.refuted(Query(3, cube=cube._replace(formula=8)), proof("other"), "")
                ledger.refuted(Query(3, cube=cube), None, "")
                ledger.refuted(Query(4, cube=cube), proof("other"), "")
            else:
                core = tuple(x for x in cube.literals if rng.random() < 0.9) or cube.literals
                cores.append(set(core))
                ledger.refuted(Query(3, cube=Cube(FORMULA, core)), proof(f"{len(cores)}"), "")
            if rng.random() < 0.2:
                ledger.restore(json.loads(json.dumps(ledger.checkpoint())))
        assert (ledger.floor, ledger.lower_bound, ledger.cubes) == (4, 4, {})
        for values in product(*[(v, -v) for v in VARIABLES]):
            assert any(core <= set(values) for core in cores), seed
        files = {piece.file for piece in ledger.proof.refutation.lemmas}
        assert files == {f"{number + 1}" for number in range(len(cores))}


def test_a_small_team_is_not_split():
    ledger = Ledger(False, None)
    teams = Teams(ledger, POLICY)
    teams.offered(Split(1, 3, Cube(FORMULA, ()), 1))
    assert teams.queries([None] * 3, [3] * 3) == [Query(3)] * 3 and not ledger.cubes
