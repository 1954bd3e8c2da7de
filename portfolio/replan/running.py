"""Cut a timed plan: the state at that time, and what its running actions will still do and need."""

from collections.abc import Sequence

from portfolio.errors import Unsupported
from portfolio.replan.problem_text import Timed, written
from portfolio.trusted.numbers import ADDITIVE, Number
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.plans.instances import bound, conjuncts
from portfolio.trusted.plans.timed_actions import ATOM, FLUENT, Failure, Snap, Variable
from portfolio.trusted.plans.timed_plan import Entry, Occurrence
from portfolio.trusted.plans.timed_replay import Replay, Run
from portfolio.trusted.plans.timed_validator import happenings_of
from portfolio.trusted.plans.timed_world import Impact
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.holds import (
    APART,
    FREEZE,
    FREEZE_VALUE,
    KEEP,
    NEED,
    Hold,
    is_threatened,
)
from portfolio.trusted.read.model import ALWAYS, Atom, Formula, Literal, Model, Update
from portfolio.trusted.timed_task import EXCLUSIVE, READS

_COMPOUND = "in a condition that is more than a literal"


class Cut:
    """All its times are on the new clock. Raises `InvalidPlan` if the past cannot have happened,
    and `Unsupported` if what a running action needs cannot be stated."""

    def __init__(self, model: Model, started: Sequence[Entry], until: Number, epsilon: Number):
        self._model, self._epsilon = model, epsilon
        happenings = happenings_of(model, started)
        past = {time: events for time, events in happenings.items() if time <= until}
        replay = Replay(model, list(past.values()), epsilon, list(past), finish=False)
        self._world, self._catalogue = replay.world, replay.world.catalogue
        self.state, self.values = self._world.state()
        self.timed: list[Timed] = []
        self.holds: list[Hold] = []
        #: Where the new problem allows less than the old one, or more.
        self.notes: list[str] = []
        self._tallies = _tallies(model)
        for time, happening in zip(past, replay.happenings):
            if until - time < epsilon:
                for fired in happening:
                    self._restate(fired.uses)
        self._fixed = {time - until: snap for time, snap in self._catalogue.fixed}
        self._running = dict(replay.running)
        ahead = {time - until: events for time, events in happenings.items() if time > until}
        for time, events in ahead.items():
            for event in filter(lambda event: event.ends, events):
                self._keep(self._running[event.action, event.copy], time)
        for time, events in ahead.items():
            self._foresee(time, events)

    def _restate(self, uses: dict[Variable, int]) -> None:
        """What has only just happened is in the state, but dependent actions must wait for ε."""
        for (kind, subject), way in uses.items():
            if way in (READS, EXCLUSIVE) and kind in (ATOM, FLUENT):
                self._hold(FREEZE if kind == ATOM else FREEZE_VALUE, 0, subject)
            if way != READS and kind == ATOM:
                self.timed.append(Timed(0, subject, subject in self.state))
            elif way != READS and kind == FLUENT and subject[0] not in self._tallies:
                self.timed.append(Timed(0, subject, self.values[subject]))

    def _keep(self, run: Run, end: Number) -> None:
        """An action may break the invariant as the run ends, which is ε after its release."""
        release = max(0, end - self._epsilon)
        literals = [Literal(*atom, value) for atom, value in run.invariant.facts]
        # No action changes a static atom, but the caller may, and should then hear of the clash.
        ending = self._catalogue.named(run.action).end
        assert ending
        for formula, binding in run.invariant.need.written, ending.need.written:
            parts = [part for part in conjuncts(formula) if isinstance(part, Literal)]
            literals += [bound(part, binding) for part in parts if self._is_static(part)]
        self.holds += [Hold(KEEP, release, literal) for literal in literals]
        for variables in run.invariant.compounds:
            self._freeze(variables, release, run, _COMPOUND)

    def _is_static(self, literal: Literal) -> bool:
        name, catalogue = literal.predicate, self._catalogue
        basic = name in self._model.predicates and name != "=" and name not in catalogue.stratum
        return basic and name not in catalogue.fluent

    def _foresee(self, time: Number, events: list[Occurrence]) -> None:
        """Play the events as if no new action ran. The holds see to it that none matters."""
        impacts = []
        for event in events:
            if event.ends:
                impacts.append(self._end(self._running.pop((event.action, event.copy)), time))
            else:
                impacts.append(self._world.fire(self._fixed[time], None))
        for impact in impacts:
            self._world.apply(impact)
        values = self._world.state()[1]
        for impact in impacts:
            self.timed += [Timed(time, atom, value) for atom, value in impact.makes]
            for operator, target, amount in impact.updates:
                if target.function in self._tallies:
                    self.values[target] += amount if operator == "increase" else -amount
                else:
                    self.timed.append(Timed(time, target, values[target]))
        for run in self._running.values():
            self._require(run, run.invariant.need.formulas[0], "until it ends")

    def _end(self, run: Run, time: Number) -> Impact:
        snap = self._catalogue.named(run.action).end
        assert snap
        for part in conjuncts(snap.need.formulas[0]):
            if isinstance(part, Literal) and part.predicate in self._catalogue.fluent:
                self._need(part, time)
            else:
                self._require(run, part, "at its end")
                self._freeze(self._read(part), time, run, _COMPOUND)
        for condition in snap.need.formulas[1:]:
            self._freeze(self._read(condition), time, run, "in the condition of an effect")
        amounts = self._catalogue.variables(update.amount for update in snap.updates)
        self._freeze(amounts, time, run, "in the amount of an effect")
        impact = self._fire(snap, run)
        for operator, target, _ in impact.updates:
            if operator != "assign" and target.function not in self._tallies:
                self._freeze([(FLUENT, target)], time, run, "for the value that its end gives")
        for (kind, subject), way in impact.uses.items():
            if kind == ATOM and way == EXCLUSIVE:  # A timed literal uses an atom in only one way.
                self._hold(APART, time, subject)
        return impact

    def _need(self, literal: Literal, time: Number) -> None:
        """A hidden atom belongs to an earlier hold, which the plan is taken to keep."""
        if _is_shown(literal[:2]):
            self.holds.append(Hold(NEED, time, literal))

    def _fire(self, snap: Snap, run: Run) -> Impact:
        need = snap.need._replace(formulas=[ALWAYS, *snap.need.formulas[1:]])
        try:
            return self._world.fire(snap._replace(need=need), run.duration, run.remembered)
        except Failure as failure:
            raise _unstatable(run, f"at its end it {failure.cause}") from None

    def _require(self, run: Run, formula: Formula, when: str) -> None:
        try:
            self._world.require(self._catalogue.need(formula, {}), run.duration)
        except Failure as failure:
            raise _unstatable(run, f"{when} it {failure.cause}") from None

    def _read(self, formula: Formula) -> list[Variable]:
        return self._catalogue.read_by(self._catalogue.need(formula, {}))

    def _freeze(self, variables: list[Variable], time: Number, run: Run, role: str) -> None:
        for kind, subject in variables:
            if self._hold(FREEZE if kind == ATOM else FREEZE_VALUE, time, subject):
                self.notes.append(
                    f"no new action may change {written(subject)} until {decimal(time)}, which is "
                    f"stricter than PDDL: the running {run.action} has it {role}"
                )

    def _hold(self, kind: str, time: Number, subject: Atom) -> bool:
        """Add the hold, if an action could break it."""
        hold = Hold(kind, time, Literal(*subject, True))
        if needed := _is_shown(subject) and is_threatened(self._model, hold):
            self.holds.append(hold)
        return needed


def _is_shown(atom: Atom) -> bool:
    return ";" not in atom[0]


def _tallies(model: Model) -> set[str]:
    """The functions that are only added to, and that only the metric reads. It makes no
    difference when they change."""
    updates: list[Update] = [update for event in model.events for update in event.updates]
    read = [side for _, _, *sides in model.comparisons.values() for side in sides]
    read += [update.amount for update in updates]
    read += [limit for action in model.duratives for _, limit in action.limits]
    others = {fluent.function for fluent in fluents(*read)}
    others |= {update.target.function for update in updates if update.operator not in ADDITIVE}
    return {update.target.function for update in updates} - others


def _unstatable(run: Run, cause: str) -> Unsupported:
    return Unsupported(
        f"the running {run.action} relies on an action that has not started, in a way that no "
        f"problem can state: {cause}. Advance to a time before it starts or after it ends"
    )
