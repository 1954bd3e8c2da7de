"""A timed plan: a bar for each action, on the task's own scale of time."""

from collections.abc import Sequence

from portfolio.report.markup import WIDTH, Markup, drawable, join, legend, shorten, svg, tag
from portfolio.report.resources import names_width, resources_chart
from portfolio.report.time_scale import HEAD, LETTER, TimeScale, end_of, mark
from portfolio.result import Result, ScheduledAction, brief

_LONGEST = 44  # letters of a name; the rest shows on hovering
_ROW, _BAR = 20, 14
_TALLEST = 26  # rows that show without scrolling


def schedule_section(result: Result) -> Markup:
    """For a plan that has actions."""
    actions, bound = result.schedule or (), result.duration_bound
    text = tag("ol", *(tag("li", line) for line in _lines(result)))
    if not drawable(*(x for action in actions for x in (action.start, action.duration))):
        return text
    end = max(map(end_of, actions))
    left = min(_LONGEST, max(len(action.action) for action in actions)) * LETTER + 12
    if result.resources:  # Both charts have one scale, so that they can be read together.
        left = max(left, names_width(result.resources))
    scale, height = TimeScale(max(end, bound or 0), left), HEAD + len(actions) * _ROW
    rows = scale.axis(height, bound)
    for row, action in enumerate(actions):
        y = HEAD + row * _ROW
        name = tag("text", shorten(action.action, _LONGEST), x=0, y=y + 11)
        rows.append(mark(action, scale, y, _BAR, name))
    keys = {"span": "durative action"} if any(action.duration for action in actions) else {}
    keys |= {"instant": "instant action"} if not all(action.duration for action in actions) else {}
    keys |= {"refuted": "lower bound"} if bound else {}
    parts = [tag("p", f"With its separations, the plan ends at {brief(end)}."), legend(keys)]
    if result.resources and drawable(*(resource.capacity for resource in result.resources)):
        parts.append(resources_chart(result.resources, actions, scale, bound))
    elif len(actions) > _TALLEST:
        parts.append(_overview(actions, scale, bound))
    chart = svg("The plan", WIDTH, height, rows, "schedule")
    parts.append(tag("div", chart, class_="fit", tabindex=0))
    return join([*parts, tag("details", tag("summary", "The plan as text"), text)])


def _lines(result: Result) -> list[str]:
    return [line for line in (result.timed_plan or "").splitlines() if not line.startswith(";")]


def _overview(actions: Sequence[ScheduledAction], scale: TimeScale, bound: float | None) -> Markup:
    """The shape of a plan that is too long to see at once. An action takes the first free lane."""
    ends: list[float] = []
    lanes = []
    for action in actions:
        start = scale.x(action.start)
        lane = next((lane for lane, end in enumerate(ends) if end <= start), len(ends))
        ends[lane : lane + 1] = [scale.x(end_of(action))]
        lanes.append(lane)
    row = min(14.0, 220 / len(ends))
    height = HEAD + len(ends) * row
    parts = scale.axis(height, bound)
    parts.append(tag("text", "all at a glance", x=0, y=HEAD + 10, class_="axis"))
    parts += [mark(x, scale, HEAD + lane * row, row * 0.8) for x, lane in zip(actions, lanes)]
    return svg("The whole plan", WIDTH, height + 8, parts, "schedule")
