"""A timed plan by what it shares: a lane for each machine or robot, and each resource's load."""

from collections.abc import Sequence

from portfolio.report.markup import WIDTH, Markup, amount, join, shorten, svg, tag
from portfolio.report.time_scale import HEAD, LETTER, TimeScale, end_of, mark
from portfolio.result import Resource, ScheduledAction

_LONGEST = 28  # letters of a name; the rest shows on hovering
_LANE, _BAR = 24, 18
_LOAD, _SPACE = 44, 14  # the height of a resource's full load, and the space above it


def names_width(resources: Sequence[Resource]) -> float:
    """The room that the chart needs to the left of time 0, for names and capacities."""
    return min(_LONGEST, max(len(resource.name) for resource in resources)) * LETTER + 40


def resources_chart(
    resources: Sequence[Resource],
    actions: Sequence[ScheduledAction],
    scale: TimeScale,
    bound: float | None,
) -> Markup:
    rows, y = [], HEAD
    for resource in resources:
        uses = [(actions[place], used) for place, used in zip(resource.actions, resource.amounts)]
        if resource.capacity == 1:
            height, drawing = _LANE, _lane([action for action, _ in uses], scale, y)
        else:
            height, drawing = _SPACE + _LOAD, _load(resource.capacity, uses, scale, y + _SPACE)
        name = tag("title", resource.name), shorten(resource.name, _LONGEST)
        baseline = y + 14 + (height - _LANE) / 2
        rows.append(tag("g", tag("text", *name, x=0, y=baseline), drawing, class_="lane"))
        y += height
    chart = svg("Machines and resources", WIDTH, y + 8, [*scale.axis(y, bound), *rows], "schedule")
    return tag("div", chart, class_="fit", tabindex=0)


def _lane(actions: Sequence[ScheduledAction], scale: TimeScale, y: float) -> Markup:
    """Each bar is labelled with the words that tell its action from the others of the lane."""
    names = [action.action[1:-1].split(" ") for action in actions]
    common = {word for name in names[:1] for word in name if all(word in x for x in names)}
    bars = []
    for action, name in zip(actions, names):
        x = scale.x(action.start)
        room = int((scale.x(end_of(action)) - x - 6) / LETTER)
        text = _fitting([word for word in name if word not in common] or name, room)
        label = [tag("text", text, x=x + 3, y=y + 13, class_="inside")]
        bars.append(mark(action, scale, y, _BAR, *(label if room >= 3 else [])))
    return join(bars)


def _fitting(words: Sequence[str], room: int) -> str:
    """As many whole words as fit in so many letters, or else a part of the first."""
    text = words[0]
    for word in words[1:]:
        if len(text) + 1 + len(word) > room:
            break
        text += f" {word}"
    return shorten(text, room)


def _load(
    capacity: float, uses: Sequence[tuple[ScheduledAction, float]], scale: TimeScale, top: float
) -> Markup:
    changes = [(action.start, used) for action, used in uses]
    changes += [(end_of(action), -used) for action, used in uses]
    bottom, load, peak = top + _LOAD, 0.0, 0.0
    x, heights = scale.x(0), {}
    for time, change in sorted(changes):  # An end comes before a start at the same time.
        load += change
        peak = max(peak, min(load, capacity))
        if scale.x(time) >= x + 1:  # A smaller separation would only leave a line in the area.
            x = scale.x(time)
        heights[x] = _LOAD * min(load / (capacity or 1), 1)
    path = f"M{scale.x(0)} {bottom}"
    path += "".join(f"H{x}V{bottom - height:.1f}" for x, height in heights.items())
    title = tag("title", f"up to {amount(peak)} of {amount(capacity)} in use")
    limit = f"M{scale.x(0)} {top}H{scale.x(scale.end)}"
    label = tag("text", amount(capacity), x=scale.x(0) - 6, y=top + 4, text_anchor="end")
    # The resource's name may be that of what is left of it, so say which of the two is drawn.
    meaning = tag("text", "in use", x=0, y=bottom - 8, class_="axis")
    area = tag("path", title, d=f"{path}Z", class_="load")
    return join([area, tag("path", d=limit, class_="capacity"), label, meaning])
