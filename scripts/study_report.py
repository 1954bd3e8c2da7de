"""The tables and plots of study.py."""

import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from suites import Instance
from timing import geometric_mean

from portfolio.study import plots
from portfolio.study.frequencies import PERCENTS

Row = dict[str, Any]
INDEX = "transition index"  # in place of a system's name
SEQUENTIAL = "LM-cut"
#: Tasks solved in 1800 s, as the paper prints them in Table 4 and in section 7.2.
TABLE_4 = {
    "SP06": 386,
    "SP06L": 384,
    "SP06C": 379,
    "nplan": 369,
    "SplitE": 336,
    "SASE": 426,
    "SP06-Crypto": 384,
    "SASE-Crypto": 407,
    "SASE0": 398,
    SEQUENTIAL: 288,
}
ABLATION = {"SASE0": 398, "SASE-cliques": 416, "SASE-reductions": 405, "SASE": 426}
OUTLIERS = ("airport", "rovers")  # left out of the paper's Figure 4


def solved(row: Row, limit: float) -> bool:
    return bool(row["status"] == "optimal" and row["seconds"] <= limit)


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def spearman(first: Sequence[float], second: Sequence[float]) -> float | None:
    """The correlation of the ranks, with ties sharing theirs. None if it is not defined."""

    def ranks(values: Sequence[float]) -> list[float]:
        order = sorted(values)
        return [(bisect_left(order, x) + bisect_right(order, x)) / 2 for x in values]

    try:
        return statistics.correlation(ranks(first), ranks(second))
    except statistics.StatisticsError:
        return None


class Report:
    def __init__(
        self,
        rows: dict[tuple[str, str], Row],
        systems: list[str],
        tasks: list[Instance],
        limit: float,
    ) -> None:
        self.tasks, self.limit = tasks, limit
        self.runs = {
            system: {t: rows[system, t.name] for t in tasks if (system, t.name) in rows}
            for system in systems
        }
        self.solved = {
            system: {task: row for task, row in runs.items() if solved(row, limit)}
            for system, runs in self.runs.items()
        }
        self.index = {t: rows[INDEX, t.name]["index"] for t in tasks if (INDEX, t.name) in rows}
        #: The paper drops tasks that both systems solve within a second.
        self.noise = min(1.0, limit / 20)

    def markdown(self) -> str:
        return "\n\n".join(
            [
                f"Tasks solved in {self.limit:g} s, of {len(self.tasks)}:",
                self.coverage(),
                "Ablation:",
                self.ablation(),
                "Spearman's coefficient of SASE's speed-up over SP06 and the transition index, "
                f"on tasks where one of them searches for {self.noise:g} s or more:",
                self.correlation(),
            ]
        )

    def coverage(self) -> str:
        systems = [system for system in TABLE_4 if system in self.solved]
        rows: list[list[object]] = [
            [name, *[sum(task.family == name for task in self.solved[s]) for s in systems]]
            for name in dict.fromkeys(task.family for task in self.tasks)
        ]
        rows.append(["**Total**", *[f"**{len(self.solved[s])}**" for s in systems]])
        parallel = [system for system in systems if system != SEQUENTIAL]
        seconds = dict(zip(parallel, self._means(parallel, "search", "{:.3f}", 1)))
        common = len(self._common(parallel))
        rows.append([f"Search seconds on {common} common", *[seconds.get(s, "-") for s in systems]])
        rows.append(["Paper, 1800 s", *[TABLE_4[system] for system in systems]])
        return table(["Domain", *systems], rows)

    def ablation(self) -> str:
        systems = [system for system in ABLATION if system in self.solved]
        common = len(self._common(systems))
        header = ["System", "Solved", f"Search seconds on {common} common", "MiB", "Paper, 1800 s"]
        return table(
            header,
            zip(
                systems,
                [len(self.solved[system]) for system in systems],
                self._means(systems, "search", "{:.3f}", 1),
                self._means(systems, "memory", "{:.0f}", 1 << 20),
                [ABLATION[system] for system in systems],
            ),
        )

    def _common(self, systems: list[str]) -> list[Instance]:
        return [task for task in self.tasks if all(task in self.solved[s] for s in systems)]

    def _means(self, systems: list[str], key: str, form: str, unit: int) -> list[str]:
        """Geometric means over the tasks that all these systems solve."""
        common = self._common(systems)
        values = ([self.solved[system][task][key] for task in common] for system in systems)
        means = (geometric_mean(x for x in own if x) / unit for own in values)
        return [form.format(mean) if mean > 0 else "-" for mean in means]

    def speed_ups(self) -> dict[Instance, float]:
        old, new = self.solved.get("SP06", {}), self.solved.get("SASE", {})
        pairs = {
            t: (old[t]["search"], new[t]["search"]) for t in self.index if t in old and t in new
        }
        return {t: a / b for t, (a, b) in pairs.items() if max(a, b) >= self.noise and a and b}

    def correlation(self) -> str:
        everything = self.speed_ups()
        usual = {task: x for task, x in everything.items() if task.family not in OUTLIERS}
        rows = []
        for name, speed_ups in ("All", everything), ("Without Airport and Rovers", usual):
            indices = ([self.index[task][str(p)] for task in speed_ups] for p in PERCENTS)
            rhos = [spearman(index, list(speed_ups.values())) for index in indices]
            mean = f"{geometric_mean(speed_ups.values()):.2f}" if speed_ups else "-"
            rows.append(
                [name, len(speed_ups), mean, *["-" if r is None else f"{r:.2f}" for r in rhos]]
            )
        return table(["Domains", "Tasks", "Mean speed-up", *[f"p = {p}" for p in PERCENTS]], rows)

    def faults(self, known: dict[str, int]) -> list[str]:
        """Where no makespan is known, the systems must agree with each other."""
        found = []
        known = {t.name: r["makespan"] for t, r in self._parallel_plans()} | known
        for system, runs in self.runs.items():
            for task, row in runs.items():
                right = None if system == SEQUENTIAL else known.get(task.name)
                low, high = row["lower_bound"], row["makespan"]
                if row["status"] not in ("optimal", "feasible", "timeout", "out_of_memory"):
                    found.append(f"{system} on {task.name}: {row['status']}")
                elif right is not None and not low <= right <= (high or right):
                    found.append(f"{system} on {task.name}: {low}..{high}, but it is {right}")
        return found

    def _parallel_plans(self) -> Iterable[tuple[Instance, Row]]:
        return (x for s, runs in self.solved.items() if s != SEQUENTIAL for x in runs.items())

    def plot(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        figure = plots.new_figure(9, 3.6)
        for axes, systems in zip(figure.subplots(1, 2, sharey=True), (TABLE_4, ABLATION)):
            for system in filter(self.solved.__contains__, systems):
                times = sorted(row["seconds"] for row in self.solved[system].values())
                counts = [*range(len(times) + 1), len(times)]
                axes.step([0, *times, self.limit], counts, where="post", label=system, linewidth=1)
            axes.set(xlabel="seconds", ylabel="tasks solved")
            if axes.lines:
                axes.legend(frameon=False, fontsize="small", ncols=2, loc="lower right")
        plots.save(figure, str(folder / "paper-coverage.svg"))

        speed_ups = self.speed_ups()
        figure = plots.new_figure(9, 2.6)
        for axes, percent in zip(figure.subplots(1, len(PERCENTS), sharey=True), PERCENTS):
            index = [self.index[task][str(percent)] for task in speed_ups]
            axes.plot(index, list(speed_ups.values()), ".")
            axes.axhline(1, color="grey", linewidth=0.5)
            axes.set(xlabel=f"transition index, p = {percent}", yscale="log")
        figure.supylabel("speed-up of SASE over SP06", fontsize="medium")
        plots.save(figure, str(folder / "paper-speed-up.svg"))
