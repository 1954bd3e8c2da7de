"""Find out which members of the default portfolio earn their place, from the results of measure.py.

For each kind of member, the tasks that it helped to close are run again without it. That stops once
a few of them are lost, as the member has then shown its worth.
"""

import argparse
import json
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from benchmark import load
from timing import timed

DEFAULT = Path(__file__).parents[1] / "configs" / "default.toml"
Row = dict[str, Any]


def without(kind: str, members: list[Row]) -> str:
    """The default portfolio's text, less the members of this kind."""
    tables = (
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in member.items())
        for member in members
        if member.get("kind", "sat") != kind
    )
    return "".join(f"[[member]]\n{table}" for table in tables)


def has_helped(kind: str, row: Row) -> bool:
    names = (row.get(role) or "" for role in ("proved_by", "found_by"))
    prefix = "tuned" if kind == "sat" else kind
    return row["status"] == "optimal" and any(name.split("-")[0] == prefix for name in names)


def is_closed(row: Row, config: str, cutoff: float) -> bool:
    command = [Path(sys.executable).with_name("portfolio"), "solve", *row["files"], "--json"]
    command += ["--config", config, "--semantics", "forall", "--cores", 2, "--memory-limit", "4G"]
    run = timed([*command, "--time-limit", cutoff], cutoff + 5)
    return bool(json.loads(run.output or "{}").get("status") == "optimal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder that measure.py has filled")
    parser.add_argument("kinds", nargs="*", help="only these")
    parser.add_argument("--cutoff", type=float, default=10)
    parser.add_argument("--enough", type=int, default=2, help="lost tasks that settle it")
    parser.add_argument("--most", type=int, default=6, help="tasks for a kind, the slowest first")
    options = parser.parse_intermixed_args()
    rows = [row for path in options.results.glob("*.jsonl") for row in load(path).values()]
    rows = sorted((x for x in rows if x["planner"] == "portfolio"), key=lambda x: -x["seconds"])
    members = tomllib.loads(DEFAULT.read_text())["member"]
    for kind in options.kinds or dict.fromkeys(member.get("kind", "sat") for member in members):
        helped = [row for row in rows if has_helped(kind, row)]
        lost, tried = [], 0
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
            file.write(without(kind, members))
            file.flush()
            for row in [x for x in helped if x["seconds"] < options.cutoff / 2][: options.most]:
                tried += 1
                if not is_closed(row, file.name, options.cutoff):
                    lost.append(row["task"])
                if len(lost) >= options.enough:
                    break
        print(f"{kind}: helped on {len(helped)}; without it {len(lost)} of {tried} are lost", *lost)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
