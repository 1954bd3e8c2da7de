"""Find competition tasks and their known makespans, for the scripts beside this one.

The task folder holds `ipc/<domain>/`, `makespans.tsv` and `speed-suite.tsv`.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

#: Tasks that SASE solves in Table 4 of the paper, by the domain's folder.
PAPER_COVERAGE = {
    "airport": 46,
    "depot": 17,
    "driverlog": 17,
    "elevators-opt08-strips": 30,
    "freecell": 6,
    "openstacks-strips": 5,
    "parcprinter-08-strips": 30,
    "pathways": 12,
    "pegsol-08-strips": 24,
    "pipesworld-notankage": 37,
    "pipesworld-tankage": 26,
    "rovers": 14,
    "satellite": 18,
    "scanalyzer-08-strips": 18,
    "sokoban-opt08-strips": 5,
    "storage": 15,
    "tpp": 30,
    "transport-opt08-strips": 22,
    "trucks-strips": 8,
    "woodworking-sat08-strips": 30,
    "zenotravel": 16,
}


@dataclass(frozen=True)
class Instance:
    """One competition task."""

    domain: Path
    problem: Path

    @property
    def family(self) -> str:
        return self.problem.parent.name

    @property
    def name(self) -> str:
        return f"{self.family}/{self.problem.name}"


def instance(root: Path, family: str, problem: str) -> Instance:
    """The task with this file name, and the domain file that goes with it."""
    path = root / "ipc" / family / problem
    names = ["domain.pddl", f"{problem[:3]}-domain.pddl", f"domain_{problem}"]
    names += [f"{path.stem}-domain.pddl", f"domain-{problem}"]
    domain = next(path.with_name(name) for name in names if path.with_name(name).exists())
    return Instance(domain, path)


def family(root: Path, name: str) -> list[Instance]:
    """A domain's tasks, the likely easiest first: file names do not follow difficulty.

    First come those whose makespan is known from Madagascar, then the other known ones, then the
    rest. Within each part, smaller files come first.
    """
    files = sorted(p.name for p in (root / "ipc" / name).glob("*.pddl") if "domain" not in p.name)
    known = {
        r["problem"]: r.get("source", "known")
        for r in _rows(root / "makespans.tsv")
        if r["domain"] == name
    }

    def rank(task: Instance) -> tuple[bool, bool, int]:
        source = known.get(task.problem.name, "")
        size = task.domain.stat().st_size + task.problem.stat().st_size
        return "madagascar" not in source, not source, size

    return sorted((instance(root, name, file) for file in files), key=rank)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def speed_suite(root: Path) -> list[Instance]:
    return [instance(root, r["domain"], r["problem"]) for r in _rows(root / "speed-suite.tsv")]


def known_makespans(root: Path, semantics: str) -> dict[str, int]:
    """Optimal makespans by `Instance.name`."""
    rows = _rows(root / "makespans.tsv")
    return {f"{r['domain']}/{r['problem']}": int(r[semantics]) for r in rows if r.get(semantics)}
