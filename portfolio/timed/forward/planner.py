"""Find a first plan, and then shorter ones, in small attempts."""

from collections.abc import Callable, Generator, Iterator, Set
from itertools import count
from random import Random

from portfolio.timed.forward.annealing import Annealer
from portfolio.timed.forward.clock import Clock
from portfolio.timed.forward.engine import Engine, Meter, Plan
from portfolio.timed.forward.forms import careful, hasty
from portfolio.timed.forward.happenings import draft_of, happenings_of
from portfolio.timed.forward.layout import FOREVER, START
from portfolio.timed.forward.moves import ALL, ENVELOPES, HIGHEST, repertoire
from portfolio.timed.forward.search import EXHAUSTED, NEEDED, STANDINGS
from portfolio.timed.forward.slopes import Trends
from portfolio.timed.forward.tree import Form
from portfolio.trusted.plans.timed_plan import Entry, Occurrence, TimedPlan, copies_of
from portfolio.trusted.timed_task import TimedTask

#: It schedules and validates events, and returns their plan if they have one.
Judge = Callable[[list[list[Occurrence]]], TimedPlan | None]
_MOVE_BYTES = 3000  # while the tables are built
_MOVE_WORK = 500_000  # before the tables of a higher level are worth building, for each move
_FIRST_EFFORT = 30  # relaxed plans
_GROWTH = 1.25
_HOPELESS = 40  # searches in a row that run out of states
_PATIENCE = 2000  # attempts without a gain, for each step of the plan


class Planner:
    def __init__(
        self, task: TimedTask, memory: int, seed: int, judge: Judge, gainers: Set[str]
    ) -> None:
        """`gainers` names the actions that may gain by overlapping themselves."""
        self._gainers = gainers
        self._task, self._memory, self._judge = task, memory, judge
        self._random, self._clock, self._trends = Random(seed), Clock(task), Trends(task)
        self._first_attempt = 2 * seed
        self.meter = Meter(memory)
        self._engines: list[Engine] = []  # by level, as far as they have been needed
        self._annealers: dict[Engine, Annealer] = {}
        self._plans: dict[Engine, Plan] = {}  # the best of each
        self._heard: dict[Engine, TimedPlan] = {}  # the last that each has tried to follow
        self._finish = FOREVER
        self.best: TimedPlan | None = None

    def hear(self, plan: TimedPlan) -> None:
        if self.best is None or plan.duration < self.best.duration:
            self.best, self._finish = plan, self._clock.ticks(plan.duration)

    def mend(self, old: tuple[Entry, ...], attempts: int) -> None:
        """Make plans from one that may be broken. All are judged, whatever their lengths."""
        engine = self._engine(ENVELOPES)
        pressed = any(move.windows or move.part == START for move in engine.moves)
        for attempt in range(attempts):
            split = attempt % 2 == 1
            draft = draft_of(self._task, self._clock, engine.moves, TimedPlan(old, 0, None), split)
            form = careful(self._random) if attempt > 1 else hasty(self._random, 0, pressed)
            work = _FIRST_EFFORT * engine.size + len(draft) * (engine.size + 100 * len(draft))
            steps = [STANDINGS * move + NEEDED for move in draft]
            found = engine.mend(steps, form, FOREVER, work, self._random.randrange(1, 1 << 30))
            if isinstance(found, Plan):
                for plan in found, engine.trim(work + 100 * len(found.moves) ** 2):
                    if isinstance(plan, Plan):
                        self._finish = FOREVER
                        self._offer(engine, plan)
        if self.best:
            self._finish = self._clock.ticks(self.best.duration)

    def attempts(self) -> Iterator[None]:
        """Yields after each, and ends when more seem useless. Raises `MemoryError`."""
        level, budget = yield from self._find()
        idle = total = 0
        while self.best and idle <= max(_PATIENCE * len(self.best.entries), total - idle):
            if not self.best.duration:
                return
            best = self.best
            for _ in self._episode(level, budget, total):
                yield
                idle, total = idle + 1, total + 1
            idle = idle + 1 if self.best is best else 0

    def _find(self) -> Generator[None, None, tuple[int, int]]:
        """Returns the level and the budget that have led to a plan."""
        effort, lowest, exhausted = float(_FIRST_EFFORT), ENVELOPES, 0
        level = budget = 0
        highest = HIGHEST if self._gainers else ALL
        for attempt in count():
            if self.best or exhausted >= _HOPELESS:
                break
            # Higher levels are slower, and seldom needed.
            level = lowest
            if attempt % 5 == 4 and attempt >= 12:
                level = self._random.randint(lowest, highest)
            engine = self._engine(level)
            pressed = any(move.windows or move.part == START for move in engine.moves)
            form = hasty(self._random, self._first_attempt + attempt, pressed)
            budget = int(effort * engine.size)
            found = self._mend(engine, [], form, budget)
            if found == EXHAUSTED or isinstance(found, Plan):
                exhausted += 1
                lowest = min(highest, exhausted // 4)
            else:
                effort *= _GROWTH
                exhausted = 4 * lowest
            yield
        return level, budget

    def _episode(self, level: int, budget: int, total: int) -> Iterator[None]:
        """Cool one plan down: the best, or a new one."""
        random = self._random
        affordable = self.meter.spent > _MOVE_WORK * len(self._engine(level).moves)
        if total and affordable and random.random() < 0.3:
            level = random.randint(level, max(level, self._highest_of_use()))
        engine = self._engine(level)
        budget = max(budget, _FIRST_EFFORT * engine.size)
        self._follow(engine, budget)
        plan = self._plans.get(engine)
        if not plan or not total or random.random() < 0.3:
            fresh = []
            limit = self.meter.spent + 4 * budget
            for _ in range(20):
                found = self._mend(engine, [], careful(random), 2 * budget)
                fresh += [found] if isinstance(found, Plan) else []
                yield
                if self.meter.spent > limit + 2000 * engine.size:
                    break
            fresh += [plan] if plan and not total else []
            plan = min(fresh, key=lambda each: each.finish, default=plan)
        if plan and plan.moves:
            yield from self._anneal(engine, plan)

    def _highest_of_use(self) -> int:
        """The level with more copies of an action than the best plan runs at once."""
        if not self._gainers or not self.best:
            return ALL
        at_once = 1 + max(copies_of(self.best.entries), default=0)
        return min(HIGHEST, ALL + at_once.bit_length())

    def _anneal(self, engine: Engine, plan: Plan) -> Iterator[None]:
        if engine not in self._annealers:
            self._annealers[engine] = Annealer(engine, self.meter, self._random)
        heat = self._random.choice((0.5, 2.0, 6.0)) / (10 + len(plan.moves))
        steps = left = 200 + 20 * len(plan.moves)
        lowest = plan.finish
        while left and plan.moves:
            found, taken = self._annealers[engine].step(plan, heat * left / steps)
            left -= 1
            if found:
                self._offer(engine, found)
                plan = found if taken else plan
                if found.finish < lowest - 2 * len(found.moves):
                    lowest, left = found.finish, max(left, steps // 2)
            yield

    def _follow(self, engine: Engine, budget: int) -> None:
        """Take over the best plan, if it comes from another level or another member."""
        if self.best is None or self._heard.get(engine) is self.best:
            return
        self._heard[engine] = best = self.best
        for split in False, True:
            draft = draft_of(self._task, self._clock, engine.moves, best, split)
            work = budget + len(draft) * (engine.size + 100 * len(draft))
            self._mend(engine, [STANDINGS * move + NEEDED for move in draft], Form(), work)

    def _mend(self, engine: Engine, draft: list[int], form: Form, budget: int) -> Plan | int:
        found = engine.mend(draft, form, FOREVER, budget, self._random.randrange(1, 1 << 30))
        if isinstance(found, Plan):
            trimmed = engine.trim(budget + 100 * len(found.moves) ** 2)
            found = trimmed if isinstance(trimmed, Plan) else found
            self._offer(engine, found)
        return found

    def _offer(self, engine: Engine, plan: Plan) -> None:
        separations = 2 * len(plan.moves) + 2
        if plan.finish + separations < self._finish:
            events = happenings_of(self._task, self._clock, engine.moves, plan)
            if events is None or (judged := self._judge(events)) is None:
                return
            self.hear(judged)
            self._finish = min(self._finish, plan.finish)
            if self.best is judged:
                self._heard[engine] = judged
        own = self._plans.get(engine)
        if own is None or plan.finish <= own.finish + separations:
            self._plans[engine] = plan

    def _engine(self, level: int) -> Engine:
        """That of the level below, if it has the same moves or there is no room for another."""
        while len(self._engines) <= level:
            moves = repertoire(
                self._task, self._clock, self._trends, len(self._engines), self._gainers
            )
            spare = self._memory // 2 - _MOVE_BYTES * len(moves.moves)
            is_tight = spare < _MOVE_BYTES * len(moves.moves)
            if self._engines and (is_tight or len(moves.moves) == len(self._engines[-1].moves)):
                self._engines.append(self._engines[-1])
                continue
            parts = self._task, self._clock, self._trends, moves, self.meter
            self._engines.append(Engine(*parts, spare))
            self._memory -= _MOVE_BYTES * len(moves.moves) + spare
        return self._engines[level]
