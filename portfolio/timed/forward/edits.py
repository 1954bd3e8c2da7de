"""Random changes to a plan. Each gives a draft, from which the search makes a plan again."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from itertools import islice
from random import Random

from portfolio.timed.forward.engine import Engine, Plan
from portfolio.timed.forward.layout import END, START, WHOLE
from portfolio.timed.forward.search import NEEDED, OPTIONAL, STANDINGS, WAITING

Edit = Callable[[list[int]], list[int]]


class Editor:
    def __init__(self, engine: Engine, random: Random) -> None:
        self._moves, self._operators, self._random = engine.moves, engine.operators, random
        #: Of each move: its action's schema and objects.
        self._words = [tuple(move.activity.name[1:-1].split()) or ("",) for move in self._moves]
        self._named = {
            (words, move.part, move.copy or 0): index
            for index, (words, move) in enumerate(zip(self._words, self._moves))
        }
        #: The objects that can stand at each place of each schema.
        fitting: dict[tuple[str, int], dict[str, None]] = defaultdict(dict)
        for words in self._words:
            for place in range(1, len(words)):
                fitting[words[0], place][words[place]] = None
        self._fitting = {key: list(objects) for key, objects in fitting.items()}
        self._is_journey, self._ends = cache(self._find_journey), cache(self._find_goal)
        self._focus = 0  # the step around which to edit
        self._kept: set[int] = set()  # the moves that the edit is about
        self.edits: list[Edit] = [
            self._cut_tail,
            self._cut_stretch,
            self._cut_object,
            self._shift,
            self._shift_object,
            self._substitute,
            self._rename,
            self._exchange,
        ]
        self._copies = 1 + max((copy for _, _, copy in self._named), default=0)
        if any(
            part == START and (words, WHOLE, 0) in self._named for words, part, _ in self._named
        ):
            self.edits.append(self._split)

    def draft(self, plan: Plan, edit: Edit) -> list[int]:
        """As `mend` takes it."""
        random = self._random
        steps = list(range(len(plan.moves)))
        if random.random() < 0.5:
            times = [
                end if self._moves[move].part == END else begin
                for move, begin, end in zip(plan.moves, plan.begins, plan.ends)
            ]
            steps.sort(key=times.__getitem__)
        chosen = self._critical(plan) if random.random() < 0.5 else random.choice(steps)
        self._focus, self._kept = steps.index(chosen), set()
        moves = [plan.moves[step] for step in steps]
        means = self._means(moves)
        loose = self._near(moves) if random.random() < 0.7 else set()
        moves = edit(moves)
        while moves and random.random() < 0.2:
            self._focus = min(len(moves) - 1, max(0, self._focus + random.randint(-5, 5)))
            loose |= self._near(moves)
            moves = random.choice(self.edits[1:])(moves)
        edited = WAITING if random.random() < 0.3 else NEEDED
        other = WAITING if random.random() < 0.2 else OPTIONAL
        draft = []
        for move in moves:
            if move in self._kept:
                draft.append(STANDINGS * move + edited)
            elif self._words[move][0] not in means or self._ends(move):
                draft.append(STANDINGS * move + NEEDED)
            elif move not in loose:
                draft.append(STANDINGS * move + other)
        return draft

    def _means(self, moves: list[int]) -> set[str]:
        """A guess at the schemas that only serve others, and that a search can supply again."""
        chance = self._random.choice((0.0, 0.0, 0.4, 1.0))
        samples = {self._words[move][0]: move for move in moves}
        return {
            schema
            for schema, move in samples.items()
            if self._random.random() < (0.9 if self._is_journey(move) else chance)
        }

    def _find_journey(self, move: int) -> bool:
        """Whether an action of its own schema gives back something that it takes."""
        o = self._operators
        return any(
            self._words[o.owner[maker]][0] == self._words[move][0]
            for fact in o.breaks[o.breaks[move] : o.breaks[move + 1]]
            for maker in o.makers[o.makers[fact] : o.makers[fact + 1]]
        )

    def _near(self, moves: list[int]) -> set[int]:
        """A few moves on each side of the focus that have one of its objects."""
        objects = set(self._words[moves[self._focus]][1:])
        near: set[int] = set()
        for side in moves[self._focus :: -1], moves[self._focus + 1 :]:
            related = (move for move in side if not objects.isdisjoint(self._words[move]))
            near.update(islice(related, 1 + 2 * self._few()))
        return near

    def _find_goal(self, move: int) -> bool:
        """Whether it reaches a goal."""
        o = self._operators
        return any(o.is_goal[x >> 1] for x in o.makes[o.makes[move] : o.makes[move + 1]])

    def _critical(self, plan: Plan) -> int:
        """Some step of a chain without slack that leads to the plan's end."""
        chain, time = [], plan.finish
        for step in reversed(range(len(plan.moves))):
            if abs(plan.ends[step] - time) <= 2:
                chain.append(step)
                time = plan.begins[step]
        return self._random.choice(chain or [0])

    def _cut_tail(self, moves: list[int]) -> list[int]:
        return moves[: self._focus]

    def _cut_stretch(self, moves: list[int]) -> list[int]:
        first = max(0, self._focus - self._few() + 1)
        return moves[:first] + moves[self._focus + self._few() :]

    def _cut_object(self, moves: list[int]) -> list[int]:
        gone = set(self._related(moves))
        return [move for step, move in enumerate(moves) if step not in gone]

    def _shift(self, moves: list[int]) -> list[int]:
        return self._moved(moves, list(range(self._focus, len(moves)))[: self._few()])

    def _shift_object(self, moves: list[int]) -> list[int]:
        return self._moved(moves, self._related(moves))

    def _substitute(self, moves: list[int]) -> list[int]:
        """Another way to one of the move's effects."""
        o, move = self._operators, moves[self._focus]
        made = [each >> 1 for each in o.makes[o.makes[move] : o.makes[move + 1]]]
        if not made:
            return moves
        fact = self._random.choice([x for x in made if o.is_goal[x]] or made)
        maker = self._random.choice(o.makers[o.makers[fact] : o.makers[fact + 1]])
        moves[self._focus] = o.owner[maker]
        self._kept.add(o.owner[maker])
        return self._moved(moves, [self._focus]) if self._random.random() < 0.5 else moves

    def _rename(self, moves: list[int]) -> list[int]:
        """Give some related moves to another object: a parcel's to another truck, say."""
        steps = self._related(moves)
        if pair := self._pair(moves[self._focus]):
            changed = self._replace(moves, steps, dict([pair]))
            return self._moved(moves, changed) if self._random.random() < 0.5 else moves
        return moves

    def _exchange(self, moves: list[int]) -> list[int]:
        """Two objects swap roles, or two moves of one schema swap places."""
        random, own = self._random, self._words[moves[self._focus]]
        if random.random() < 0.5 and (pair := self._pair(moves[self._focus])):
            first = random.choice((0, self._focus))
            self._replace(moves, list(range(first, len(moves))), dict([pair, pair[::-1]]))
            self._kept.clear()
        else:
            other = random.choice([i for i, x in enumerate(moves) if self._words[x][0] == own[0]])
            moves[other], moves[self._focus] = moves[self._focus], moves[other]
            self._kept.update((moves[other], moves[self._focus]))
        return moves

    def _split(self, moves: list[int]) -> list[int]:
        """Let other moves come between a start and its end."""
        move = moves[self._focus]
        has_copies = (self._words[move], START, 1) in self._named
        copy = self._random.randrange(self._copies) if has_copies else 0
        start, end = (self._named.get((self._words[move], part, copy)) for part in (START, END))
        if self._moves[move].part == WHOLE and start is not None and end is not None:
            del moves[self._focus]
            moves.insert(self._focus + self._few() * self._random.randrange(3), end)
            moves.insert(max(0, self._focus - self._few() * self._random.randrange(3)), start)
        return moves

    def _few(self) -> int:
        return 1 + int(self._random.expovariate(0.7))

    def _pair(self, move: int) -> tuple[str, str] | None:
        """One of its objects, and one that could stand there."""
        words = self._words[move]
        if len(words) == 1:
            return None
        place = self._random.randrange(1, len(words))
        return words[place], self._random.choice(self._fitting[words[0], place])

    def _replace(self, moves: list[int], steps: list[int], objects: dict[str, str]) -> list[int]:
        """Returns the steps that have changed."""
        changed = []
        for step in steps:
            words = tuple(objects.get(word, word) for word in self._words[moves[step]])
            old = self._moves[moves[step]]
            move = self._named.get((words, old.part, old.copy or 0))
            if move is not None and words != self._words[moves[step]]:
                moves[step] = move
                changed.append(step)
                self._kept.add(move)
        return changed

    def _related(self, moves: list[int]) -> list[int]:
        """The steps that share some object with the focus: all, or a few near it."""
        words = self._words[moves[self._focus]]
        word = self._random.choice(words[1:] or words)
        steps = [step for step, move in enumerate(moves) if word in self._words[move]]
        if self._random.random() < 0.4:
            return steps
        place = steps.index(self._focus)
        return steps[max(0, place - self._few() + 1) : place + self._few()]

    def _moved(self, moves: list[int], steps: list[int]) -> list[int]:
        """With those steps elsewhere, in their order."""
        random, chosen = self._random, [moves[step] for step in steps]
        self._kept.update(chosen)
        for step in reversed(steps):
            del moves[step]
        if random.random() < 0.5:
            places = [random.randint(0, len(moves))] * len(steps)
        else:
            offset = round(random.gauss(0, 2 + len(moves) / 6))
            places = [max(0, step - count + offset) for count, step in enumerate(steps)]
        for place, move in reversed(list(zip(places, chosen))):
            moves.insert(place, move)
        return moves
