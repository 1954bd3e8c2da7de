"""The search: the bounds, and what each worker did, on one scale of time."""

from collections import defaultdict

from portfolio.display import text_down, text_up
from portfolio.report.markup import (
    WIDTH,
    Markup,
    amount,
    drawable,
    join,
    legend,
    seconds,
    shorten,
    svg,
    table,
    tag,
    ticks,
)
from portfolio.result import Result, Work, standing

_LEFT, _RIGHT = 200, WIDTH - 44
_TOP, _BOTTOM = 12, 170  # of the bounds
_ROW = 24
_OUTCOMES = {
    "refuted": "refuted a horizon",
    "unsolvable": "showed that there is no plan",
    "plan": "found a plan",
    "stopped": "paused or stopped",
    "failed": "failed",
}


class _Clock:
    def __init__(self, result: Result) -> None:
        times = [*(bounds.time for bounds in result.history), *(work.end for work in result.work)]
        self.end = max(result.wall_time, 0.001, *times)

    def x(self, time: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * time / self.end, 1)

    def axis(self, bottom: float) -> list[Markup]:
        parts = []
        for time in ticks(self.end, 10):
            x, label = self.x(time), f"{time:,.10g} s"
            parts.append(tag("path", d=f"M{x} 0V{bottom}", class_="grid"))
            parts.append(
                tag("text", label, x=x, y=bottom + 16, text_anchor="middle", class_="axis")
            )
        return parts


def bounds_section(result: Result) -> Markup:
    if not result.history:
        return tag("p", "The job ended before it had any bounds.")
    clock = _Clock(result)
    timed = result.duration_bound is not None
    history = [(bounds.time, *standing(bounds)) for bounds in result.history]
    top = max(max(bound, best or 0) for _, bound, best in history) or 1
    if not drawable(top):
        return tag("p", "The bounds are too large to draw.")

    def y(steps: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * steps / top, 1)

    parts = clock.axis(_BOTTOM)
    unit = "duration" if timed else "steps"
    parts.append(tag("text", unit, x=_LEFT - 56, y=y(top / 2), text_anchor="end", class_="axis"))
    for steps in ticks(top, 6, 0 if timed else 1):
        label = amount(steps)
        parts.append(tag("path", d=f"M{_LEFT} {y(steps)}H{_RIGHT}", class_="grid"))
        parts.append(
            tag("text", label, x=_LEFT - 8, y=y(steps) + 4, text_anchor="end", class_="axis")
        )
    ends = [bounds.time for bounds in result.history[1:]] + [clock.end]
    for (time, bound, best), end in zip(history, ends):
        if best is not None:
            box = f"M{clock.x(time)} {y(best)}H{clock.x(end)}V{y(bound)}H{clock.x(time)}Z"
            parts.append(tag("path", d=box, class_="gap"))
    lower = [(time, bound) for time, bound, _ in history]
    upper = [(time, best) for time, _, best in history if best is not None]
    for style, meaning, points in ("refuted", "lower bound", lower), ("plan", "best plan", upper):
        show = text_up if style == "plan" else text_down
        changes = [p for i, p in enumerate(points) if not i or p[1] != points[i - 1][1]]
        if not changes:
            continue
        path = f"M{clock.x(changes[0][0])} {y(changes[0][1])}"
        path += "".join(f"H{clock.x(time)}V{y(steps)}" for time, steps in changes[1:])
        marks = [tag("path", d=f"{path}H{_RIGHT}", class_="line")]
        for time, steps in changes:
            title = tag("title", f"{meaning} {show(steps)} after {seconds(time)}")
            marks.append(tag("circle", title, cx=clock.x(time), cy=y(steps), r=2.5))
        # The two last values are written a line apart if they would overlap.
        last = changes[-1][1]
        crowded = upper and abs(y(upper[-1][1]) - y(lower[-1][1])) < 13
        if style == "plan" or not upper or upper[-1][1] != last:
            down = 17 if style == "refuted" and crowded else 4
            marks.append(tag("text", shorten(show(last), 9), x=_RIGHT + 8, y=y(last) + down))
        parts.append(tag("g", *marks, class_=style))
    chart = svg("The bounds over time", WIDTH, _BOTTOM + 24, parts, "bounds")
    return join([legend({"plan": "best plan", "refuted": "lower bound"}), chart])


def work_section(result: Result) -> Markup:
    if not result.work:
        return tag("p", "The job ended before any worker started.")
    clock = _Clock(result)
    workers: dict[int, list[Work]] = defaultdict(list)
    for work in sorted(result.work, key=lambda work: (work.worker, work.start)):
        workers[work.worker].append(work)
    parts = clock.axis(len(workers) * _ROW)
    for row, (worker, stretches) in enumerate(workers.items()):
        member, y = stretches[0].member, row * _ROW + 3
        label = tag("title", member), f"{shorten(member, 23)} #{worker}"
        parts.append(tag("text", *label, x=_LEFT - 8, y=y + 13, text_anchor="end", class_="name"))
        for work in stretches:
            x, width = clock.x(work.start), max(1, clock.x(work.end) - clock.x(work.start))
            horizon = "" if work.horizon is None else str(work.horizon)
            what = f"horizon {horizon}" if horizon else "search"
            what += _cubes(work)
            bar = [
                tag("title", f"{member}, {what}: {seconds(work.end - work.start)}, {work.outcome}"),
                tag("rect", x=x, y=y, width=width - (width > 3), height=_ROW - 6),
            ]
            if horizon and width > 7 * len(horizon) + 4:
                bar.append(tag("text", horizon, x=x + width / 2, y=y + 13, text_anchor="middle"))
            parts.append(tag("g", *bar, class_=_style(work)))
    used = {_style(work) for work in result.work}
    timed = result.duration_bound is not None
    outcomes = _OUTCOMES | ({"refuted": "showed a lower bound"} if timed else {})
    return join(
        [
            ""
            if timed
            else tag("p", "A number on a bar is the horizon that the worker was trying."),
            legend({style: text for style, text in outcomes.items() if style in used}),
            svg("What each worker did", WIDTH, len(workers) * _ROW + 24, parts, "work"),
            tag("details", tag("summary", "Time by worker and horizon"), _totals(workers)),
        ]
    )


def _style(work: Work) -> str:
    return work.outcome if work.outcome in _OUTCOMES else "stopped"


def _cubes(work: Work) -> str:
    if not (work.cubes_done or work.cubes_open):
        return ""
    return f" (cubes: {work.cubes_done:,} done, {work.cubes_open:,} open)"


def _totals(workers: dict[int, list[Work]]) -> Markup:
    groups: dict[tuple[int, str, int | None], list[Work]] = defaultdict(list)
    for stretches in workers.values():
        for work in stretches:
            groups[work.worker, work.member, work.horizon].append(work)
    rows = [
        (
            f"{member} #{worker}",
            "none" if horizon is None else str(horizon),
            seconds(sum(work.end - work.start for work in stretches)),
            stretches[-1].outcome + _cubes(stretches[-1]),
        )
        for (worker, member, horizon), stretches in groups.items()
    ]
    return table(("Worker", "Horizon", "Time", "Last outcome"), rows)
