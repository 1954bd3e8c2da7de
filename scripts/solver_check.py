"""Test a solver against CaDiCaL on seeded formulas, used as a SAT member uses it.

Each formula comes in parts, with a call under assumptions after each, and some calls are
interrupted. Every answer must be CaDiCaL's and every model must satisfy the clauses. With
`--drat-trim`, refutations must check too. The exit code is 1 if anything is wrong.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from random import Random

from pysat.solvers import Cadical195
from solver_formulas import FAMILIES, Clause

from portfolio import solvers
from portfolio.solvers.base import Solver


class Fault(Exception):
    """The solver is wrong."""


def interrupted(solver: Solver, assumed: Sequence[int], delay: float | None) -> bool | None:
    """Solve, with an order to stop after `delay` seconds, or with none."""
    stop, order = os.pipe()
    timer = threading.Timer(delay, os.write, (order, b"!")) if delay else None
    if timer:
        timer.start()
    elif delay == 0:
        os.write(order, b"!")
    answer = solver.solve(assumed, stop)
    if timer:
        timer.cancel()
        timer.join()
    os.close(stop)
    os.close(order)
    if answer is None and delay is None:
        raise Fault("it stopped unasked")
    return answer


def check_model(model: Sequence[int], clauses: list[Clause]) -> None:
    """A member takes the variables beyond the model's end to be false."""
    if any(abs(literal) != variable for variable, literal in enumerate(model, 1)):
        raise Fault("its model is out of order")
    true = set(model)
    for clause in clauses:
        if true.isdisjoint(clause) and min(clause) >= -len(model):
            raise Fault(f"its model falsifies {clause}")


def check_proof(drat_trim: Path, clauses: list[Clause], proof: Path, binary: bool) -> bool:
    """Whether the proof was needed: unit propagation refutes some formulas without it."""
    cnf, closed = proof.with_name("formula"), proof.with_name("closed")
    top = max(max(map(abs, clause)) for clause in clauses)
    lines = (" ".join(map(str, clause)) + " 0\n" for clause in clauses)
    cnf.write_text(f"p cnf {top} {len(clauses)}\n{''.join(lines)}")
    lemmas = proof.read_bytes()
    # A text proof has an empty clause for each earlier refutation, true only of its assumptions.
    closed.write_bytes(lemmas + b"a\0" if binary else re.sub(rb"(?m)^0\n", b"", lemmas) + b"0\n")
    # Without RAT, a lemma holds whatever clauses and assumptions come after it.
    command = [str(drat_trim), str(cnf), str(closed), "-i" if binary else "-I", "-U"]
    output = subprocess.run(command, capture_output=True, text=True).stdout
    if "s VERIFIED" not in output:
        raise Fault(f"drat-trim rejects its proof: {output[-300:]}")
    return "UNSAT via unit propagation on the input" not in output and "trivial" not in output


def trial(seed: int, options: argparse.Namespace) -> Iterator[str]:
    """Try one formula, and name each thing that was done."""
    rng, family = Random(seed), FAMILIES[seed % len(FAMILIES)]
    parts = list(family(rng))
    yield from ("formulas", f"formulas: {family.__name__}")
    with ExitStack() as stack:
        solver = solvers.create(options.solver, seed=rng.choice((0, rng.randrange(1, 1000))))
        proof = None
        if options.drat_trim and rng.random() < options.proofs:
            proof = Path(stack.enter_context(tempfile.TemporaryDirectory()), "proof")
            solver.trace(stack.enter_context(proof.open("w+b")))
        stack.callback(solver.close)
        peer = stack.enter_context(Cadical195())
        clauses: list[Clause] = []
        for new, assumed in parts:
            clauses += new
            solver.add(new)
            peer.append_formula(new)
            delay = rng.choice((None, None, None, 0, 10 ** rng.uniform(-4, -2)))
            again = rng.random() < 0.5  # else it goes on to the next part, as to a newer horizon
            answer = interrupted(solver, assumed, delay)
            if answer is None:
                yield "interrupts"
                if not again:
                    continue
                answer = interrupted(solver, assumed, None)
            if answer != peer.solve(assumed):
                raise Fault(f"it answers {answer} under {assumed}, unlike CaDiCaL")
            whole = [*clauses, *((literal,) for literal in assumed)]
            if answer:
                check_model(solver.model(), whole)
            elif proof:
                solver.flush()
                binary = solvers.SOLVERS[options.solver].proof == "binary"
                yield "proofs"
                if check_proof(options.drat_trim, whole, proof, binary):
                    yield "proofs that need lemmas"
            yield "models" if answer else "refutations"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    usable = [name for name, traits in solvers.SOLVERS.items() if traits.proof]
    parser.add_argument("--solver", default="ergo", choices=usable)
    parser.add_argument("--formulas", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first formula's seed")
    parser.add_argument("--drat-trim", type=Path, help="the path of drat-trim")
    parser.add_argument("--proofs", type=float, default=0.03, help="the share of formulas with one")
    options = parser.parse_args()
    counts = Counter(faults=0)
    for seed in range(options.first, options.first + options.formulas):
        if seed and seed % 500 == 0:
            print(f"at seed {seed}", file=sys.stderr)
        try:
            counts.update(trial(seed, options))
        except Fault as fault:
            counts["faults"] += 1
            print(f"seed {seed}: {fault}", file=sys.stderr)
    print(json.dumps(counts, indent=2, sort_keys=True))
    return 1 if counts["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
