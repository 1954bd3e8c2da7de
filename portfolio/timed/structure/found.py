"""The structure of a task, with the ways from a solution of its model to a plan and back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from portfolio.protocol import Shared
from portfolio.timed.structure.dispatch import Dispatcher, Planned
from portfolio.timed.structure.holdings import Candidate
from portfolio.timed.structure.steps import Steps
from portfolio.trusted.plans.timed_plan import Occurrence, TimedPlan
from portfolio.trusted.schedule_model import Mode, ScheduleModel


class Structure(NamedTuple):
    steps: Steps
    model: ScheduleModel
    head: dict[str, Any]  # the fields of a proof of the kind "schedule"
    places: list[list[list[int]]]  # of the activities, for each mode of each operation
    candidates: Sequence[Candidate]  # for each resource

    def description(self) -> tuple[str, tuple[Shared, ...]]:
        """The `summary` and `shared` of `protocol.Structure`."""
        _, operations, precedences, resources = self.model
        modes = [mode for operation in operations for mode in operation.modes]
        counts = [
            (len(operations), "operation", ""),
            (sum(len(x.modes) for x in operations if len(x.modes) > 1), "alternative", ""),
            (len(precedences), "precedence", ""),
            (sum(x.capacity == 1 and not x.travel for x in resources), "machine", ""),
            (sum(bool(x.travel) for x in resources), "machine", " with travel times"),
            (sum(x.capacity > 1 for x in resources), "resource", " with a capacity"),
            (sum(last is not None for x in modes for _, last in x.windows), "window", ""),
        ]
        *most, last = (
            f"{count} {noun if count == 1 else noun + 's'}{rest}"
            for count, noun, rest in counts
            if count
        )
        activities = self.steps.task.activities
        shared = tuple(
            Shared(
                x.name,
                x.capacity * x.scale,
                {activities[place].name: use.amount * x.scale for place, use in x.holders.items()},
            )
            for x in self.candidates
        )
        return f"{', '.join(most)} and {last}" if most else last, shared

    def cautious(self) -> "Structure":
        """The same with windows that close one unit sooner, for finding plans only. Dependent
        events need a moment between them, so a solution that fills a window may be no plan."""

        def narrowed(mode: Mode) -> Mode:
            windows = ((x, y if y is None else max(x, y - 1)) for x, y in mode.windows)
            return mode._replace(windows=tuple(windows))

        operations = tuple(
            x._replace(modes=tuple(map(narrowed, x.modes))) for x in self.model.operations
        )
        return self._replace(model=self.model._replace(operations=operations))

    def happenings(
        self, starts: Sequence[int], modes: Sequence[int]
    ) -> list[list[Occurrence]] | None:
        """A solution's events in their order, with what is missing between them filled in. None if
        that fails."""
        planned = [
            Planned(int(start), places[mode], [place for its in places for place in its])
            for start, mode, places in zip(starts, modes, self.places)
        ]
        reserved = {place for places in self.places for mode in places for place in mode}
        return Dispatcher(self.steps, reserved).run(planned)

    def solution_of(self, plan: TimedPlan) -> tuple[list[int], list[int]]:
        """The starts and the modes that a plan gives to the operations."""
        activities = self.steps.task.activities
        owners = {
            (activities[place].name, activities[place].end is None): (operation, mode)
            for operation, modes in enumerate(self.places)
            for mode, places in enumerate(modes)
            for place in places
        }
        starts, modes = [0] * len(self.places), [0] * len(self.places)
        # An operation is the first of its actions to end, so that one is entered last.
        entries = sorted(plan.entries, key=lambda x: x.start + (x.duration or 0))
        for start, name, duration in reversed(entries):
            if owner := owners.get((name, not duration)):
                starts[owner[0]], modes[owner[0]] = start // self.model.unit, owner[1]
        return starts, modes
