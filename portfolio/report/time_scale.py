"""Draw the actions of a timed plan on the task's own scale of time."""

from portfolio.display import text_down
from portfolio.report.markup import WIDTH, Markup, tag, ticks
from portfolio.result import ScheduledAction, brief

LETTER = 7.3  # the width of one in the 12 px fixed-width font
HEAD = 24  # the height of the axis
_RIGHT = WIDTH - 44


class TimeScale:
    def __init__(self, end: float, left: float) -> None:
        self.end, self.left = end or 1, left

    def x(self, time: float) -> float:
        return round(self.left + (_RIGHT - self.left) * (time / self.end), 1)

    def axis(self, bottom: float, bound: float | None) -> list[Markup]:
        parts = []
        for time in ticks(self.end, 10):
            x = self.x(time)
            parts.append(tag("path", d=f"M{x} {HEAD - 6}V{bottom}", class_="grid"))
            parts.append(tag("text", brief(time), x=x, y=12, text_anchor="middle", class_="axis"))
        if bound:
            title = tag("title", f"no plan ends before {text_down(bound)}")
            line = f"M{self.x(bound)} {HEAD - 6}V{bottom}"
            parts.append(tag("path", title, d=line, class_="line refuted"))
        return parts


def end_of(action: ScheduledAction) -> float:
    return action.start + (action.duration or 0)


def mark(
    action: ScheduledAction, scale: TimeScale, y: float, height: float, *more: Markup
) -> Markup:
    x, start = scale.x(action.start), brief(action.start)
    if action.duration is None:
        half = max(2.0, height / 2)
        shape = tag("path", d=f"M{x} {y:.1f}l{half} {half}l{-half} {half}l{-half} {-half}Z")
        return tag(
            "g", tag("title", f"{action.action}\nat {start}"), shape, *more, class_="instant"
        )
    when = f"from {start} to {brief(end_of(action))}, for {brief(action.duration)}"
    width = max(1.5, scale.x(end_of(action)) - x - 1)
    shape = tag("rect", x=x, y=y, width=width, height=height, rx=2)
    return tag("g", tag("title", f"{action.action}\n{when}"), shape, *more, class_="span")
