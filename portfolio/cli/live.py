"""Progress on standard error: redrawn in place on a terminal, a line for each change elsewhere."""

import os
import sys
from collections.abc import Callable

from portfolio.display import escape, text_down, text_up
from portfolio.result import Progress, Result, brief, has_plan, standing

REDRAW = 0.1  # seconds
_FIRST_PHASES = ("reading", "grounding", "analysing")


class LiveView:
    def __init__(self, terminal: bool) -> None:
        self._terminal = terminal
        self._height = 0
        self._drawn = -REDRAW
        self._said: set[str] = set()

    def __enter__(self) -> Callable[[Progress | Result], None]:
        return self._show

    def __exit__(self, *_: object) -> None:
        if self._height:
            self._replace([])

    def _show(self, update: Progress | Result) -> None:
        if isinstance(update, Result):
            # The last change comes with the result alone, and in a short job so may all.
            if not self._terminal and (has_plan(update) or standing(update)[0]):
                self._log(update.wall_time, f"ended  {_bounds(update)}")
        elif self._terminal:
            self._draw(update)
        else:
            phase = update.phase
            self._log(update.time, phase if phase in _FIRST_PHASES else _state(update))

    def _log(self, time: float, state: str) -> None:
        """A job that a daemon sets aside goes through its first phases again, which is no news."""
        if state not in self._said:
            self._said.add(state)
            print(f"{time:7.2f} s  {escape(state)}", file=sys.stderr, flush=True)

    def _draw(self, progress: Progress) -> None:
        if 0 <= progress.time - self._drawn < REDRAW:
            return
        self._drawn = progress.time
        lines = [f"{progress.time:.1f} s  {_state(progress)}  {progress.memory >> 20} MiB"]
        for work in progress.running:
            doing = "searching" if work.horizon is None else f"horizon {work.horizon}"
            seconds = work.end - work.start
            lines.append(f"  {work.worker:>3}  {work.member:<24} {doing:<12} {seconds:6.1f} s")
            if work.cubes_done or work.cubes_open:
                lines[-1] += f"  cubes: {work.cubes_done} done, {work.cubes_open} open"
        width, height = os.get_terminal_size(sys.stderr.fileno())
        width, height = width or 80, height or 24
        if len(lines) >= height:
            lines[height - 2 :] = [f"  and {len(lines) - height + 2} more"]
        # A line that wrapped would throw off the count of lines to erase.
        self._replace([escape(line)[: width - 1] for line in lines])

    def _replace(self, lines: list[str]) -> None:
        erase = f"\x1b[{self._height}F\x1b[J" if self._height else ""
        sys.stderr.write(erase + "".join(line + "\n" for line in lines))
        sys.stderr.flush()
        self._height = len(lines)


def _state(progress: Progress) -> str:
    state = f"{progress.phase}  {_bounds(progress)}"
    if progress.phase == "cheapening" and progress.cost is not None:
        state += f", cost {brief(progress.cost)}"
    return state


def _bounds(update: Progress | Result) -> str:
    bound, best = standing(update)
    none = "no plan" if isinstance(update, Result) else "no plan yet"
    plan = none if best is None else f"best plan {text_up(best)}"
    assuming = f" (assuming {', '.join(update.assumes)})" if update.assumes else ""
    return f"lower bound {text_down(bound)}{assuming}, {plan}"
