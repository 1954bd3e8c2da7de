"""Print the paper's Tables 1 to 3 beside our counts, and draw its Figure 2. None is timed."""

import argparse
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import suites
from study_report import table

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.paper.sas import sas_view
from portfolio.study import plots
from portfolio.study.branching import watch
from portfolio.study.formula import Formula, analysed, build, settings_for
from portfolio.study.frequencies import h_values, spread, top_set
from portfolio.study.summary import clique_counts, reducible_counts
from portfolio.trusted.read.files import load

#: A domain, a task's number, the horizon, and the paper's mean h of transitions and of actions.
#: Airport-48, Pipesworld-49 and -26 and Scanalyzer-28 are left out for their size.
TABLE_1 = [
    ("depot", 14, 12, 10.5, 6.3),
    ("driverlog", 16, 18, 32.3, 5.6),
    ("elevators-opt08-strips", 16, 15, 22.2, 10.2),
    ("freecell", 5, 16, 42.6, 33.2),
    ("openstacks-strips", 2, 23, 14.1, 11.5),
    ("parcprinter-08-strips", 20, 19, 12.0, 15.5),
    ("pathways", 17, 21, 5.5, 12.9),
    ("pegsol-08-strips", 25, 25, 23.0, 15.2),
    ("rovers", 18, 12, 15.5, 16.0),
    ("satellite", 13, 13, 31.8, 2.0),
    ("sokoban-opt08-strips", 6, 35, 15.6, 20.0),
    ("storage", 13, 18, 4.7, 6.3),
    ("tpp", 30, 11, 12.3, 4.8),
    ("transport-opt08-strips", 17, 22, 22.8, 4.5),
    ("trucks-strips", 13, 24, 5.1, 6.4),
    ("woodworking-sat08-strips", 30, 4, 6.2, 10.2),
    ("zenotravel", 16, 7, 20.2, 3.9),
]
#: The count and mean size of action cliques, before and after subsumption.
TABLE_2 = [
    ("pipesworld-tankage", 20, (2548, 21.72, 516, 53.66)),
    ("storage", 20, (1449, 12.46, 249, 60.22)),
    ("openstacks-strips", 10, (221, 22.44, 141, 23.4)),
    ("airport", 20, (1024, 6.45, 604, 8.49)),
    ("driverlog", 15, (1848, 2.82, 1848, 2.82)),
]
#: The actions, and those removed by each reduction.
TABLE_3 = [
    ("zenotravel", 15, (9420, 1800, 7620)),
    ("pathways", 15, (1174, 173, 810)),
    ("trucks-strips", 15, (3168, 36, 300)),
    ("openstacks-strips", 10, (1660, 0, 400)),
    ("storage", 15, (846, 540, 0)),  # the paper calls it 10, but this one has 846 actions
]
FIGURE_2 = [("openstacks-strips", 5, 22), ("storage", 12, 9), ("zenotravel", 15, 7)]
DECISIONS = 40_000


@cache
def task(root: Path, family: str, number: int) -> Analysis:
    found = next(t for t in suites.family(root, family) if t.problem.name[1:3] == f"{number:02}")
    return analysed(load(str(found.domain)), load(str(found.problem)), "graphplan")


def formula(root: Path, family: str, number: int, horizon: int) -> Formula:
    """With a variable for every action, as the paper's section 5 has."""
    encoding = build(task(root, family, number), "sase-cliques", settings_for("sase-cliques"))
    return Formula(encoding, horizon)


def label(family: str, number: int) -> str:
    return f"{family if family.startswith('pipes') else family.split('-')[0]} {number}"


def table_1(root: Path) -> str:
    def rows() -> Iterator[list[object]]:
        for family, number, horizon, *theirs in TABLE_1:
            values = h_values(formula(root, family, number, horizon))
            ours = [spread(values[kind])["mean"] for kind in ("transition", "action")]
            means = [f"{our:.1f} ({their})" for our, their in zip(ours, theirs)]
            tops = [top_set(values, percent) for percent in (1, 10)]
            shares = [t["variables"]["transition"] / sum(t["variables"].values()) for t in tops]
            index = f"{tops[1]['transition_index']:.2f}"
            yield [label(family, number), horizon, *means, *[f"{x:.0%}" for x in shares], index]

    header = ["Task", "N", "Mean h, transitions", "Mean h, actions", "Transitions in top 1%"]
    return table([*header, "In top 10%", "Index, p = 10"], rows())


def table_2(root: Path) -> str:
    rows = []
    for family, number, theirs in TABLE_2:
        counts = clique_counts(sas_view(task(root, family, number)))
        ours = [round(x, 2) for part in counts.values() for x in part.values()]
        rows.append([label(family, number), *[f"{a} ({b})" for a, b in zip(ours, theirs)]])
    return table(["Task", "Cliques before", "Mean size", "Cliques after", "Mean size"], rows)


def table_3(root: Path) -> str:
    rows = []
    for family, number, theirs in TABLE_3:
        sas = sas_view(task(root, family, number))
        counts = reducible_counts(sas)
        ours = len(sas.of_action), counts["unary_transitions"], counts["unary_differences"]
        pairs = [f"{a} ({b})" for a, b in zip(ours, theirs)]
        rows.append([label(family, number), *pairs, counts["unsafe_differences"]])
    return table(["Task", "Actions", "R1", "R2", "Unsafe for R2"], rows)


def figure_2(root: Path, folder: Path) -> str:
    figure, rows = plots.new_figure(9, 2.8), []
    for axes, (family, number, horizon) in zip(figure.subplots(1, len(FIGURE_2)), FIGURE_2):
        branching = watch(formula(root, family, number, horizon), DECISIONS)
        plots.draw_branching(axes, branching, label(family, number))
        made = branching.to_json()["decisions"]
        each = {kind: made[kind] / count for kind, count in branching.variables.items()}
        ratio = f"{each['transition'] / each['action']:.1f}"
        rows.append(
            [label(family, number), made["transition"], made["action"], made["auxiliary"], ratio]
        )
    plots.save(figure, str(folder / "paper-branching.svg"))
    return table(["Task", "On transitions", "On actions", "On auxiliaries", "Ratio"], rows)


def main() -> None:
    tables = {"1": table_1, "2": table_2, "3": table_3}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("--tables", nargs="*", choices=list(tables), default=list(tables))
    parser.add_argument("--plots", type=Path, help="a folder for Figure 2")
    options = parser.parse_args()
    for name in options.tables:
        print(f"Table {name}, with the paper's figures in brackets:\n")
        print(tables[name](options.tasks), end="\n\n", flush=True)
    if options.plots:
        print(figure_2(options.tasks, options.plots))


if __name__ == "__main__":
    main()
