"""The figures of `portfolio analyze`, for a reader."""

from collections.abc import Sequence
from typing import Any

Row = Sequence[object]


def render(data: dict[str, Any]) -> str:
    settings = "".join(f", {key}={str(value).lower()}" for key, value in data["settings"].items())
    parts = [
        f"{data['encoding']}{settings}; {data['semantics']}; horizon {data['horizon']}",
        _table(("Task", "count"), _task(data)),
        _table(("Variables", "count", "mean h", "deviation"), _variables(data)),
        _table(("Clauses", "count"), [*data["clauses"].items(), _total(data["clauses"])]),
    ]
    if data["action_cliques"]:
        cliques = [(f"{k} subsumption", *v.values()) for k, v in data["action_cliques"].items()]
        reducible = [(k.replace("_", " "), v) for k, v in data["reducible_actions"].items()]
        parts.append(_table(("Action cliques", "count", "mean size"), cliques))
        parts.append(_table(("Reducible actions", "count"), reducible))
    parts.append(_top(data["top"]))
    if "branching" in data:
        parts.append(_branching(data["branching"]))
    return "\n\n".join(parts)


def _task(data: dict[str, Any]) -> list[Row]:
    rows: list[Row] = [("atoms", data["atoms"]), ("actions", data["actions"])]
    if data["transitions"]:
        rows.append(("state variables", data["state_variables"]))
        rows += [(f"{kind} transitions", count) for kind, count in data["transitions"].items()]
    return rows


def _variables(data: dict[str, Any]) -> list[Row]:
    rows = [(kind, count, *data["h"][kind].values()) for kind, count in data["variables"].items()]
    return [*rows, (*_total(data["variables"]), "", "")]


def _top(tops: list[dict[str, Any]]) -> str:
    rows: list[Row] = [("least h", *[top["percentile"] for top in tops])]
    for kind in tops[0]["variables"]:
        rows.append((f"{kind} variables", *[top["variables"][kind] for top in tops]))
        rows.append(("  their mean h", *[top["mean_h"][kind] for top in tops]))
    rows.append(("transition index", *[top["transition_index"] for top in tops]))
    return _table(("Top set", *[f"{top['percent']}%" for top in tops]), rows)


def _branching(data: dict[str, Any]) -> str:
    rows = [
        (kind, count, data["decisions"][kind], data["decisions"][kind] / count)
        for kind, count in data["variables"].items()
    ]
    return _table((f"Branching ({data['outcome']})", "variables", "decisions", "each"), rows)


def _total(counts: dict[str, int]) -> tuple[str, int]:
    return "total", sum(counts.values())


def _table(header: Row, rows: Sequence[Row]) -> str:
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = [
        "  ".join([row[0].ljust(max(widths[0], 24)), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]
    return "\n".join([lines[0], "-" * len(lines[0]), *lines[1:]])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
