"""Turn the results of benchmark.py into the table by domain and the cactus plot of the docs."""

import argparse
from collections import Counter
from pathlib import Path

import suites
from benchmark import load, solved

PLANNERS = {"portfolio": "portfolio", "madagascar": "Madagascar"}


def plot(times: dict[str, list[float]], cutoff: float, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for planner, seconds in times.items():
        axes.plot(range(1, len(seconds) + 1), sorted(seconds), label=PLANNERS[planner])
    axes.set(xlabel="Tasks solved", ylabel="Seconds for each", yscale="log", ylim=(0.003, cutoff))
    axes.grid(alpha=0.3)
    axes.legend()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "portfolio"}):
        figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("results", type=Path)
    parser.add_argument("--cutoff", type=float, default=30)
    parser.add_argument("--plot", type=Path, help="write the cactus plot to this SVG file")
    options = parser.parse_args()
    rows = load(options.results).values()
    won = {
        p: [r for r in rows if r["planner"] == p and solved(r, options.cutoff)] for p in PLANNERS
    }
    ours, peer = (Counter(row["task"].split("/")[0] for row in won[p]) for p in PLANNERS)
    print("| Domain | Tasks | portfolio | Madagascar | SASE in the paper | Peak MiB |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    total = 0
    for domain, paper in suites.PAPER_COVERAGE.items():
        count = len(suites.family(options.tasks, domain))
        total += count
        own = [row["memory"] for row in won["portfolio"] if row["task"].startswith(f"{domain}/")]
        cells = domain, count, ours[domain], peer[domain], paper, max(own, default=0) >> 20
        print("|", " | ".join(map(str, cells)), "|")
    paper = sum(suites.PAPER_COVERAGE.values())
    print(f"| All | {total} | {ours.total()} | {peer.total()} | {paper} | |")
    left = [r for r in rows if r["planner"] == "portfolio" and r["status"] != "optimal"]
    print(f"left open: {dict(Counter(row['status'] for row in left))}")
    if options.plot:
        plot(
            {p: [row["seconds"] for row in won[p]] for p in PLANNERS}, options.cutoff, options.plot
        )


if __name__ == "__main__":
    main()
