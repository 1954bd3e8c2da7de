"""A timed plan by what it shares: a lane for each machine or robot, and each resource's load."""

from collections.abc import Sequence

from portfolio.report.markup import WIDTH, Markup, amount, join, shorten, svg, tag
from portfolio.report.time_scale import HEAD, LETTER, TimeScale, end_of, mark
from portfolio.result import Resource, ScheduledAction

_LONGEST = 28  # letters of a name; the rest shows on hovering
_LANE, _BAR = 24, 18
_LOAD, _SPACE = 44, 14  # the height of a resource's full load, and the space above it


def resources_chart(
    resources: Sequence[Resource], actions: Sequence[ScheduledAction], bound: float | None
) -> Markup:
    left = min(_LONGEST, max(len(resource.name) for resource in resources)) * LETTER + 40
    scale = TimeScale(max(*map(end_of, actions), bound or 0), left)
    rows, y = [], HEAD
    for resource in resources:
        uses = [(actions[place], used) for place, used in zip(resource.actions, resource.amounts)]
        if resource.capacity == 1:
            height, drawing = _LANE, _lane([action for action, _ in uses], scale, y)
        else:
            height, drawing = _SPACE + _LOAD, _load(resource.capacity, uses, scale, y + _SPACE)
        name = tag("title", resource.name), shorten(resource.name, _LONGEST)
        rows.append(tag("g", tag("text", *name, x=0, y=y + height - 10), drawing, class_="lane"))
        y += height
    chart = svg("Machines and resources", WIDTH, y + 8, [*scale.axis(y, bound), *rows], "schedule")
    return tag("div", chart, class_="fit", tabindex=0)


def _lane(actions: Sequence[ScheduledAction], scale: TimeScale, y: float) -> Markup:
    """Each bar has as much of its action's arguments as fits."""
    bars = []
    for action in actions:
        x = scale.x(action.start)
        room = int((scale.x(end_of(action)) - x - 6) / LETTER)
        words = action.action[1:-1].split(" ", 1)[-1]
        label = [tag("text", shorten(words, room), x=x + 3, y=y + 13, class_="inside")]
        bars.append(mark(action, scale, y, _BAR, *(label if room >= 3 else [])))
    return join(bars)


def _load(
    capacity: float, uses: Sequence[tuple[ScheduledAction, float]], scale: TimeScale, top: float
) -> Markup:
    changes = [(action.start, used) for action, used in uses]
    changes += [(end_of(action), -used) for action, used in uses]
    bottom, load, peak = top + _LOAD, 0.0, 0.0
    path = f"M{scale.x(0)} {bottom}"
    for time, change in sorted(changes):  # An end comes before a start at the same time.
        load += change
        peak = max(peak, min(load, capacity))
        path += f"H{scale.x(time)}V{bottom - _LOAD * min(load / (capacity or 1), 1):.1f}"
    title = tag("title", f"up to {amount(peak)} of {amount(capacity)} in use")
    limit = f"M{scale.x(0)} {top}H{scale.x(scale.end)}"
    label = tag("text", amount(capacity), x=scale.x(0) - 6, y=top + 4, text_anchor="end")
    area = tag("path", title, d=f"{path}Z", class_="load")
    return join([area, tag("path", d=limit, class_="capacity"), label])
