"""A job refutes a split horizon just when its cubes cover it."""

import json
import random
from itertools import product

from portfolio.coordinator.checkpoint import restore, snapshot
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.teams import Teams
from portfolio.protocol import Cube, Piece, Proof, Query, Refutation, Refuted, Split
from tests.support.findings import findings_of

FORMULA, VARIABLES = 7, range(1, 7)


def proof(name):
    refutation = Refutation(Piece("worker-1.cnf", 1), (Piece(name, 1),), 6, 1, ())
    return Proof("steps", Piece("worker-1.steps", 1), refutation)


def test_a_horizon_falls_only_when_every_assignment_is_ruled_out(tmp_path):
    for seed in range(200):
        rng, findings = random.Random(seed), findings_of(certify=True)
        teams, held, cores = Teams(findings.cubes), [], []
        teams.offered(Split(1, 3, Cube(FORMULA, ()), 1))
        size = 4
        while not findings.bounds.floor:
            held = teams.queries([*held, *[None] * size][:size], [3] * size)
            assert {query.cube.literals for query in held} <= set(findings.cubes[3].open)
            assert len({query.cube for query in held}) == min(size, len(findings.cubes[3].open))
            cube, size = rng.choice(held).cube, rng.randint(1, 12)
            free = [v for v in VARIABLES if v not in map(abs, cube.literals)]
            if free and rng.random() < 0.6:
                teams.offered(Split(1, 3, cube, rng.choice(free)))
            elif rng.random() < 0.2:  # These prove nothing.
                findings.hear(
                    Refuted(1, Query(3, cube=cube._replace(formula=8)), proof("other")), ""
                )
                findings.hear(Refuted(1, Query(3, cube=cube), None), "")
                findings.hear(Refuted(1, Query(4, cube=cube), proof("other")), "")
            else:
                core = tuple(x for x in cube.literals if rng.random() < 0.9) or cube.literals
                cores.append(set(core))
                findings.hear(
                    Refuted(1, Query(3, cube=Cube(FORMULA, core)), proof(f"{len(cores)}")), ""
                )
            if rng.random() < 0.2:
                saved = json.loads(json.dumps(snapshot(findings, Journal(0), 0, 1)))
                for name, size in findings.pieces:
                    (tmp_path / name).write_text("." * size)
                restore(saved, findings, Journal(0), str(tmp_path))
        assert (findings.bounds.floor, findings.bounds.bound, findings.cubes) == (4, 4, {})
        for values in product(*[(v, -v) for v in VARIABLES]):
            assert any(core <= set(values) for core in cores), seed
        files = {piece.file for piece in findings.bounds.proof.refutation.lemmas}
        assert files == {f"{number + 1}" for number in range(len(cores))}


def test_a_small_team_is_not_split():
    findings = findings_of()
    teams = Teams(findings.cubes)
    teams.offered(Split(1, 3, Cube(FORMULA, ()), 1))
    assert teams.queries([None] * 3, [3] * 3) == [Query(3)] * 3 and not findings.cubes
