"""The plan: a column for each step, and a line for each dependency."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.report.markup import WIDTH, Markup, counted, join, legend, shorten, svg, tag, ticks
from portfolio.report.schedule import schedule_section
from portfolio.result import Result, Steps, has_plan

_LETTER = 7.3  # the width of one in the 12 px fixed-width font
_LONGEST = 40  # letters of a name; the rest shows on hovering
_ROW, _BOX, _GAP, _HEAD = 32, 24, 34, 26
_TALLEST = 16  # rows that show without scrolling


class _Layout(NamedTuple):
    """Lists by place in the plan."""

    names: list[str]
    times: list[int]
    lanes: list[int]
    parents: list[list[int]]
    chain: list[int]  # a longest chain of dependencies
    goals: frozenset[int] = frozenset()  # those that reach a goal of the explanation
    users: frozenset[int] = frozenset()  # and those that use its resource


def plan_section(result: Result) -> Markup:
    steps = result.steps
    if result.schedule:
        return schedule_section(result)
    if not has_plan(result):
        return tag(
            "p", "No plan exists." if result.status == "unsolvable" else "No plan was found."
        )
    if not steps or not any(steps):
        return tag("p", "The goal holds from the start, so the plan is empty.")
    why = result.explanation
    layout = _lay_out(steps, result.order, why.critical_path if why else ())
    keys = {"chain": "longest chain", "action": "other actions"}
    if why:
        layout = layout._replace(
            goals=frozenset(why.achievers), users=frozenset(why.resource_users)
        )
        keys["chain"] = "critical path"
        keys |= {"goal": "reaches one of the goals above"} if layout.goals else {}
        keys |= {"resource": "uses the resource"} if layout.users else {}
    length = counted(len(layout.chain), "action")
    if len(steps) == 1:
        reason = "No action has to wait for another."
    elif len(layout.chain) == len(steps):
        reason = f"The marked chain of {length} forces this plan's length."
    else:
        reason = f"The longest chain of dependencies has {length}."
        if result.semantics == "sequential":
            reason += " The plan is longer because a step holds only one action."
    column = min(_LONGEST, max(map(len, layout.names))) * _LETTER + 14 + _GAP
    width, rows = len(steps) * column - _GAP + 2, max(layout.lanes) + 1
    parts = [tag("p", reason), legend(keys)]
    if width > 2 * WIDTH or rows > _TALLEST:
        parts.append(_overview(layout, len(steps), rows))
    heads = [
        tag("text", f"step {time + 1}", x=time * column + 1, y=14, class_="axis")
        for time in range(len(steps))
    ]
    chart = svg("The plan", width, _HEAD + rows * _ROW, [*heads, *_actions(layout, column)], "plan")
    # A plan that nearly fits is better shrunk than scrolled.
    parts.append(tag("div", chart, class_="fit" if width < 1.3 * WIDTH else "scroll", tabindex=0))
    items = [tag("li", "  ".join(step)) for step in steps]
    return join([*parts, tag("details", tag("summary", "The plan as text"), tag("ol", *items))])


def _lay_out(steps: Steps, order: tuple[tuple[int, int], ...], path: Sequence[int] = ()) -> _Layout:
    names = [name for step in steps for name in step]
    times = [time for time, step in enumerate(steps) for _ in step]
    parents: list[list[int]] = [[] for _ in names]
    for first, then in order:
        if 0 <= first < then < len(names):
            parents[then].append(first)
    depths: list[int] = []
    for before in parents:
        depths.append(1 + max((depths[parent] for parent in before), default=0))
    chain = [depths.index(max(depths))]
    while parents[chain[-1]]:
        chain.append(max(parents[chain[-1]], key=depths.__getitem__))
    chain = list(reversed(path)) or chain
    marked = set(chain)
    # The chain runs along the top. Other actions stay level with one that they follow, if they can.
    lanes = [0] * len(names)
    height, first = max(map(len, steps)), 0
    for step in steps:
        places = [place for place in range(first, first + len(step)) if place not in marked]
        first += len(step)
        free = set(range(len(step) - len(places), height))
        homeless = []
        for place in places:
            near = [lanes[parent] for parent in parents[place] if lanes[parent] in free]
            if near:
                lanes[place] = near[-1]
                free.remove(near[-1])
            else:
                homeless.append(place)
        for place, lane in zip(homeless, sorted(free)):
            lanes[place] = lane
    return _Layout(names, times, lanes, parents, chain[::-1])


def _actions(layout: _Layout, column: float) -> Iterator[Markup]:
    """Last first, so that the lines into an action pass behind the boxes before it."""
    names, times, lanes, parents, chain, goals, users = layout
    links, marked = set(zip(chain, chain[1:])), set(chain)
    for place in reversed(range(len(names))):
        x, y = times[place] * column + 1, _HEAD + lanes[place] * _ROW
        lines = []
        for parent in parents[place]:
            x0, y0 = (times[parent] + 1) * column + 1 - _GAP, _HEAD + lanes[parent] * _ROW
            y0, y1 = y0 + _BOX // 2, y + _BOX // 2
            bend = x - _GAP / 2
            path = f"M{x0:.0f} {y0}H{x - _GAP:.0f}C{bend:.0f} {y0} {bend:.0f} {y1} {x:.0f} {y1}"
            lines.append(tag("path", d=path, class_="link" if (parent, place) in links else "edge"))
        after = "".join(f"\nafter {names[parent]}" for parent in parents[place][:8])
        more = f"\nand {len(parents[place]) - 8} more" * (len(parents[place]) > 8)
        marks, right = [], x + column - _GAP
        if place in goals:
            marks.append(tag("circle", cx=right - 4, cy=y + 2, r=5, class_="goal"))
            more += "\nreaches a goal of the explanation"
        if place in users:
            bar = f"M{x + 3:.0f} {y + _BOX - 2}H{right - 3:.0f}v4H{x + 3:.0f}Z"
            marks.append(tag("path", d=bar, class_="resource"))
            more += "\nuses the resource"
        yield tag(
            "g",
            tag("title", f"{names[place]}\nstep {times[place] + 1}{after}{more}"),
            *lines,
            tag("rect", x=x, y=y, width=column - _GAP, height=_BOX, rx=4),
            tag("text", shorten(names[place], _LONGEST), x=x + 7, y=y + 16),
            *marks,
            class_="chain" if place in marked else "action",
        )


def _overview(layout: _Layout, steps: int, rows: int) -> Markup:
    """The shape of a plan that is too large to see at once."""
    column, row = WIDTH / steps, min(14.0, 220 / rows)
    marked = set(layout.chain)
    parts = [
        tag("text", f"{time + 1:.0f}", x=time * column, y=12, class_="axis")
        for time in ticks(steps - 1, 20, 1)
        if time * column < WIDTH - 30
    ]
    for place, (name, time, lane) in enumerate(zip(layout.names, layout.times, layout.lanes)):
        parts.append(
            tag(
                "rect",
                tag("title", f"{name}\nstep {time + 1}"),
                x=time * column,
                y=18 + lane * row,
                width=max(0.5, column - 2 if column > 5 else column),
                height=max(0.5, row - 1 if row > 3 else row),
                class_="chain" if place in marked else "action",
            )
        )
    return svg("The whole plan", WIDTH, 26 + rows * row, parts, "overview")
