"""Find competition tasks and their known makespans, for the scripts beside this one.

The task folder is a checkout of `aibasel/downward-benchmarks`. `task_lists/` names the tasks.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

LISTS = Path(__file__).with_name("task_lists")
TASKS_HELP = "a checkout of aibasel/downward-benchmarks"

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


def folder(root: Path, family: str) -> Path:
    """A domain's folder. The checkout may also be the folder `ipc` of `root`."""
    for path in root / family, root / "ipc" / family:
        if path.is_dir():
            return path
    raise SystemExit(f"{root} has no domain {family}: give {TASKS_HELP}")


def instance(root: Path, family: str, problem: str) -> Instance:
    """The task with this file name, and the domain file that goes with it."""
    path = folder(root, family) / problem
    if not path.is_file():
        raise SystemExit(f"there is no task {path}")
    names = ["domain.pddl", f"{path.stem}-domain.pddl", f"{problem[:3]}-domain.pddl"]
    names += [f"domain_{problem}", f"domain-{problem}"]
    for domain in map(path.with_name, names):
        if domain.is_file():
            return Instance(domain, path)
    raise SystemExit(f"{path} has no domain file beside it: looked for {', '.join(names)}")


def family(root: Path, name: str) -> list[Instance]:
    """A domain's tasks, the likely easiest first: file names do not follow difficulty.

    First come those whose makespan is known from Madagascar, then the other known ones, then the
    rest. Within each part, smaller files come first. Of one of the paper's domains, only the tasks
    in the list `paper` count.
    """
    files = {p.name for p in folder(root, name).glob("*.pddl") if "domain" not in p.name}
    if name in PAPER_COVERAGE:
        files &= {r["problem"] for r in rows("paper") if r["domain"] == name}
    known = {r["problem"]: r["source"] for r in rows("makespans") if r["domain"] == name}

    def rank(task: Instance) -> tuple[bool, bool, int]:
        source = known.get(task.problem.name, "")
        size = task.domain.stat().st_size + task.problem.stat().st_size
        return "madagascar" not in source, not source, size

    return sorted((instance(root, name, file) for file in sorted(files)), key=rank)


def rows(name: str) -> list[dict[str, str]]:
    with (LISTS / f"{name}.tsv").open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def suite(root: Path, name: str) -> list[Instance]:
    """The tasks of the list `speed`, `cores`, `field` or `paper`."""
    return [instance(root, r["domain"], r["problem"]) for r in rows(name)]


def known_makespans(semantics: str) -> dict[str, int]:
    """Optimal makespans by `Instance.name`."""
    known = rows("makespans")
    return {f"{r['domain']}/{r['problem']}": int(r[semantics]) for r in known if r.get(semantics)}
