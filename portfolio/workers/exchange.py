"""Gather the clauses that a host's workers export into rounds, for all on the same formula.

Workers hold their exports to a fixed volume and drop what they know already, so this only joins
bytes. It does no I/O.
"""

from collections import deque

from portfolio.protocol import Learnt, Piece, Refuted

HISTORY = 1 << 20  # bytes of rounds that are kept for workers that join late or were paused


class _Team:
    def __init__(self) -> None:
        self.members: dict[int, int] = {}  # with the stamp of the last round that each was given
        self.rounds: deque[tuple[int, bytes]] = deque()
        self.size = 0
        self.stamp = 0  # the highest that was heard or given
        self.lemmas: dict[str, Piece] = {}
        self.own: dict[int, bytes] = {}  # for the next round, by worker
        self.remote: list[bytes] = []


class ClauseExchange:
    def __init__(self) -> None:
        self._teams: dict[tuple[int, int], _Team] = {}  # by horizon and formula
        self._keys: dict[int, tuple[int, int]] = {}  # by worker

    def hear(self, batch: Learnt) -> Learnt | None:
        """Take a worker's exports, or another host's. If that ends a round, returns what other
        hosts should hear of it. A worker joins a team by its first batch."""
        key, worker = (batch.horizon, batch.formula), batch.worker
        if worker and self._keys.get(worker) != key:
            self.leave(worker)
            self._keys[worker] = key
            self._teams.setdefault(key, _Team()).members[worker] = 0
        if (team := self._teams.get(key)) is None:
            return None
        team.stamp = max(team.stamp, batch.stamp)
        for piece in batch.lemmas:
            team.lemmas[piece.file] = max(piece, team.lemmas.get(piece.file, piece))
        if not worker:
            if sum(map(len, team.remote)) < HISTORY:  # All its members may be paused.
                team.remote.append(batch.clauses)
            return None
        # A round waits for half of the team, but for no one who is a whole batch behind.
        lapped = worker in team.own
        team.own[worker] = team.own.get(worker, b"") + batch.clauses
        if not lapped and 2 * len(team.own) < len(team.members):
            return None
        own = b"".join(team.own.values())
        heard = Learnt(0, *key, team.stamp, own, tuple(team.lemmas.values()))
        if clauses := b"".join((own, *team.remote)):
            team.stamp += 1
            team.rounds.append((team.stamp, clauses))
            team.size += len(clauses)
            while team.size > HISTORY:
                team.size -= len(team.rounds.popleft()[1])
        team.own, team.remote = {}, []
        return heard

    def due(self, worker: int) -> Learnt | None:
        """The rounds that this worker has not been given yet, as one. Now it has."""
        if (key := self._keys.get(worker)) is None:
            return None
        team, missed = self._teams[key], []
        for stamp, clauses in reversed(team.rounds):
            if stamp <= team.members[worker]:
                break
            missed.append(clauses)
        if not missed:
            return None
        team.members[worker] = stamp = team.rounds[-1][0]
        return Learnt(0, *key, stamp, b"".join(reversed(missed)), ())

    def with_team_lemmas(self, answer: Refuted) -> Refuted:
        """The answer, with the lemmas of all whose clauses its worker may have taken in."""
        key, proof = self._keys.get(answer.worker), answer.proof
        if not (key and proof and proof.refutation):
            return answer
        refutation = proof.refutation.resting_on(self._teams[key].lemmas.values())
        return answer._replace(proof=proof._replace(refutation=refutation))

    def leave(self, worker: int) -> None:
        if key := self._keys.pop(worker, None):
            del self._teams[key].members[worker]
            if not self._teams[key].members:
                del self._teams[key]
