"""Random changes to a plan. Each gives a draft, from which the search makes a plan again."""

from collections import defaultdict
from collections.abc import Callable
from random import Random

from portfolio.timed.forward.engine import Engine, Plan
from portfolio.timed.forward.layout import END, START, WHOLE

Edit = Callable[[list[int]], list[int]]


class Editor:
    def __init__(self, engine: Engine, random: Random) -> None:
        self._moves, self._operators, self._random = engine.moves, engine.operators, random
        #: Of each move: its action's schema and objects.
        self._words = [tuple(move.activity.name[1:-1].split()) or ("",) for move in self._moves]
        self._named = {
            (words, move.part): index
            for index, (words, move) in enumerate(zip(self._words, self._moves))
        }
        #: The objects that can stand at each place of each schema.
        fitting: dict[tuple[str, int], dict[str, None]] = defaultdict(dict)
        for words in self._words:
            for place in range(1, len(words)):
                fitting[words[0], place][words[place]] = None
        self._fitting = {key: list(objects) for key, objects in fitting.items()}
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
        if any(part == START and (words, WHOLE) in self._named for words, part in self._named):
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
        moves = edit([plan.moves[step] for step in steps])
        # Which moves are only means to others, as a journey is, we do not know. So we guess.
        chance = random.choice((0.0, 0.5, 0.5, 1.0))
        schemas = dict.fromkeys(self._words[move][0] for move in moves)
        valued = {schema for schema in schemas if random.random() < chance}
        return [
            2 * move + (move in self._kept or self._words[move][0] in valued or self._ends(move))
            for move in moves
        ]

    def _ends(self, move: int) -> bool:
        """Whether it reaches a goal."""
        o = self._operators
        return any(o.is_goal[x >> 1] for x in o.makes[o.make_start[move] : o.make_start[move + 1]])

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
        made = [each >> 1 for each in o.makes[o.make_start[move] : o.make_start[move + 1]]]
        if not made:
            return moves
        fact = self._random.choice([x for x in made if o.is_goal[x]] or made)
        maker = self._random.choice(o.makers[o.maker_start[fact] : o.maker_start[fact + 1]])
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
        start, end = (self._named.get((self._words[move], part)) for part in (START, END))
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
            move = self._named.get((words, self._moves[moves[step]].part))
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
