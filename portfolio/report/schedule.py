"""A timed plan: a bar for each action, on the task's own scale of time."""

from collections.abc import Sequence

from portfolio.display import text_down
from portfolio.report.markup import WIDTH, Markup, join, legend, shorten, svg, tag, ticks
from portfolio.result import Result, ScheduledAction, brief

_LETTER = 7.3  # the width of one in the 12 px fixed-width font
_LONGEST = 44  # letters of a name; the rest shows on hovering
_ROW, _BAR, _HEAD, _RIGHT = 20, 14, 24, WIDTH - 44
_TALLEST = 26  # rows that show without scrolling


class _Scale:
    def __init__(self, end: float, left: float) -> None:
        self.end, self.left = end or 1, left

    def x(self, time: float) -> float:
        return round(self.left + (_RIGHT - self.left) * (time / self.end), 1)

    def axis(self, bottom: float, bound: float | None) -> list[Markup]:
        parts = []
        for time in ticks(self.end, 10):
            x = self.x(time)
            parts.append(tag("path", d=f"M{x} {_HEAD - 6}V{bottom}", class_="grid"))
            parts.append(tag("text", brief(time), x=x, y=12, text_anchor="middle", class_="axis"))
        if bound:
            title = tag("title", f"no plan ends before {text_down(bound)}")
            line = f"M{self.x(bound)} {_HEAD - 6}V{bottom}"
            parts.append(tag("path", title, d=line, class_="line refuted"))
        return parts


def schedule_section(result: Result) -> Markup:
    """For a plan that has actions."""
    actions, bound = result.schedule or (), result.duration_bound
    end = max(map(_end, actions))
    left = min(_LONGEST, max(len(action.action) for action in actions)) * _LETTER + 12
    scale, height = _Scale(max(end, bound or 0), left), _HEAD + len(actions) * _ROW
    rows = scale.axis(height, bound)
    for row, action in enumerate(actions):
        y = _HEAD + row * _ROW
        name = tag("text", shorten(action.action, _LONGEST), x=0, y=y + 11)
        rows.append(_mark(action, scale, y, _BAR, name))
    keys = {"span": "durative action"} if any(action.duration for action in actions) else {}
    keys |= {"instant": "instant action"} if not all(action.duration for action in actions) else {}
    keys |= {"refuted": "lower bound"} if bound else {}
    parts = [tag("p", f"With its separations, the plan ends at {brief(end)}."), legend(keys)]
    if len(actions) > _TALLEST:
        parts.append(_overview(actions, scale, bound))
    chart = svg("The plan", WIDTH, height, rows, "schedule")
    text = tag("ol", *(tag("li", line) for line in _lines(result)))
    parts.append(tag("div", chart, class_="fit", tabindex=0))
    return join([*parts, tag("details", tag("summary", "The plan as text"), text)])


def _lines(result: Result) -> list[str]:
    return [line for line in (result.timed_plan or "").splitlines() if not line.startswith(";")]


def _end(action: ScheduledAction) -> float:
    return action.start + (action.duration or 0)


def _mark(action: ScheduledAction, scale: _Scale, y: float, height: float, *more: Markup) -> Markup:
    x, start = scale.x(action.start), brief(action.start)
    if action.duration is None:
        half = max(2.0, height / 2)
        shape = tag("path", d=f"M{x} {y:.1f}l{half} {half}l{-half} {half}l{-half} {-half}Z")
        return tag(
            "g", tag("title", f"{action.action}\nat {start}"), shape, *more, class_="instant"
        )
    when = f"from {start} to {brief(_end(action))}, for {brief(action.duration)}"
    width = max(1.5, scale.x(_end(action)) - x - 1)
    shape = tag("rect", x=x, y=y, width=width, height=height, rx=2)
    return tag("g", tag("title", f"{action.action}\n{when}"), shape, *more, class_="span")


def _overview(actions: Sequence[ScheduledAction], scale: _Scale, bound: float | None) -> Markup:
    """The shape of a plan that is too long to see at once. An action takes the first free lane."""
    ends: list[float] = []
    lanes = []
    for action in actions:
        start = scale.x(action.start)
        lane = next((lane for lane, end in enumerate(ends) if end <= start), len(ends))
        ends[lane : lane + 1] = [scale.x(_end(action))]
        lanes.append(lane)
    row = min(14.0, 220 / len(ends))
    height = _HEAD + len(ends) * row
    parts = scale.axis(height, bound)
    parts.append(tag("text", "all at a glance", x=0, y=_HEAD + 10, class_="axis"))
    parts += [_mark(x, scale, _HEAD + lane * row, row * 0.8) for x, lane in zip(actions, lanes)]
    return svg("The whole plan", WIDTH, height + 8, parts, "schedule")
