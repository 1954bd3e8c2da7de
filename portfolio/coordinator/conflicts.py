"""What is known about which goals conflict, and which questions would settle the rest.

A set of goals *conflicts* if no plan within the horizon reaches them all. That carries over to its
supersets, and its opposite to subsets, so an answer stays true however late it comes.
"""

from portfolio.explain.events import GoalSet, Survey


class Conflicts:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        #: The smallest set that is known to conflict.
        self.core = survey.conflict
        #: A member's words for why it, or a set around it, does.
        self.reason = ""
        #: What the member that showed this took for granted.
        self.assumes: tuple[str, ...] = ()
        self._reached: list[GoalSet] = [frozenset(), *survey.reached]
        self._grown: GoalSet = frozenset()

    def reach(self, goals: GoalSet) -> None:
        self._reached = [*(other for other in self._reached if not other <= goals), goals]

    def conflict(self, goals: GoalSet, reason: str, assumes: tuple[str, ...] = ()) -> None:
        if len(goals) < len(self.core):
            self.reason = self.reason if goals < self.core else ""
            self.core, self.assumes = goals, assumes
        if reason and (goals == self.core or (goals > self.core and not self.reason)):
            self.reason = reason

    def reachable(self, goals: GoalSet) -> bool:
        return any(goals <= other for other in self._reached)

    @property
    def minimal(self) -> bool:
        return not self._deletions()

    def singles(self) -> list[GoalSet]:
        """The goals that may conflict all alone, unless one is known to."""
        known = frozenset[int]().union(*self._reached)
        unknown = [frozenset([goal]) for goal in self.survey.hardest_first if goal not in known]
        return unknown if len(self.core) > 1 else []

    def questions(self) -> list[GoalSet]:
        """Proper subsets of the core, the most promising first. None if it is minimal."""
        if not (deletions := self._deletions()):
            return []
        sets = [*self.singles(), self._grow(), *deletions]
        return [goals for goals in dict.fromkeys(sets) if goals < self.core]

    def _deletions(self) -> list[GoalSet]:
        missed = (self.core - other for other in self._reached)
        needed = {goal for goals in missed if len(goals) == 1 for goal in goals}
        doubtful = self.core - needed
        return [self.core - {goal} for goal in self.survey.hardest_first[::-1] if goal in doubtful]

    def _grow(self) -> GoalSet:
        """Add goals that the plans so far miss. Plans are cheaper than refutations, and this gets
        to a small conflict with one refutation."""
        grown = self._grown & self.core
        while grown < self.core and (covers := [x for x in self._reached if grown <= x]):
            rest = [x for x in self.survey.hardest_first if x in self.core and x not in grown]
            grown |= {min(rest, key=lambda goal: sum(goal in cover for cover in covers))}
        self._grown = grown
        return grown
