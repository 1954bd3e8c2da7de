"""Print the lines of each part of the trusted code, by the names that `verify --json` gives.

With names of parts, such as those under `trusts`, it prints just these and their total.

No claim trusts `timed-grounder`, since its output is checked. The same goes for `grounder`, unless
the task has numbers. `no-verdict` only words a syntax error, or sizes tables.
"""

import argparse
from pathlib import Path

TRUSTED = Path(__file__).parents[1] / "portfolio" / "trusted"

#: Patterns of modules within `portfolio/trusted`. A module belongs to the first part that has it.
PARTS = {
    "sas-reader": ["read/sas"],
    "durative-reader": ["read/durative"],
    "cost-reader": ["read/costs"],
    "no-verdict": ["read/parentheses", "address_space"],
    "reader": ["read/*", "numbers", "literals", "bits", "task"],
    "certificate-format": [
        "certificate/*",
        "verify/certificate",
        "verify/means",
        "verify/proofs/__init__",
    ],
    "instantiation": ["plans/instances", "plans/arithmetic", "plans/reasons"],
    "timed-task": ["timed_task", "plans/timed_actions", "plans/timed_plan", "plans/decimals"],
    "timed-validator": ["plans/timed_*", "plans/network"],
    "validator": ["plans/*"],
    "fluent-compiler": ["ground/numeric/*"],
    "structure-checker": ["verify/proofs/schedule", "verify/structure/*", "stages", "tallies"],
    "schedule-checker": ["schedule_model", "verify/scheduling/*"],
    "timed-grounder": ["ground/timed*"],
    "grounder": ["ground/*"],
    "timed-grounding-check": ["verify/grounding/activities", "verify/grounding/timed"],
    "grounding-check": ["verify/grounding/*"],
    "invariants": ["verify/invariant", "verify/proofs/mutexes"],
    "steps-checker": ["verify/proofs/steps", "verify/formula", "verify/step_clauses"],
    "outside-checker": ["verify/drat/outside"],
    "drat-checker": ["verify/drat/*"],
    "levels-checker": ["verify/proofs/levels"],
    "states-checker": ["verify/proofs/states"],
    "counts-checker": ["verify/proofs/counts"],
    "replay-task": ["verify/search/view"],
    "search-replay": ["verify/proofs/search", "verify/search/*"],
    "sets-replay": ["verify/proofs/sets", "verify/sets/*"],
    "timed-analysis": ["timed_relevance", "verify/ticks/view", "verify/deadline", "verify/tokens"],
    "earliest-checker": ["verify/proofs/earliest"],
    "tours-checker": ["verify/proofs/tours", "verify/tours/*"],
    "ticks-checker": ["verify/proofs/ticks", "verify/ticks/*"],
    "zones-replay": ["verify/proofs/zones", "verify/zones/*"],
    "overlap-analysis": ["verify/overlap"],
    "machine-code": ["compiled", "compiler", "linking", "fingerprint", "code_cache", "gradual"],
}


def modules() -> list[Path]:
    """Without the files that only say what a package is for."""
    files = sorted(TRUSTED.rglob("*.py"))
    return [file for file in files if file.name != "__init__.py" or "import " in file.read_text()]


def part_of(module: Path) -> str | None:
    for part, patterns in PARTS.items():
        if any(module.match(f"{TRUSTED.name}/{pattern}.py") for pattern in patterns):
            return part
    return None


def lines(part: str) -> int:
    return sum(file.read_text().count("\n") for file in modules() if part_of(file) == part)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parts = parser.parse_args().parts or list(PARTS)
    for part in parts:
        if part not in PARTS:
            parser.error(f"there is no part {part!r}: choose from {', '.join(PARTS)}")
    counts = {part: lines(part) for part in parts}
    for name, count in [*counts.items(), ("total", sum(counts.values()))]:
        print(f"{name:<20} {count:>6,}")


if __name__ == "__main__":
    main()
