"""Looking one move ahead in many games at once, and what that teaches.

In each position the likeliest moves are tried, and the positions that they lead to are evaluated.
The move is drawn from a softmax of those values. The policy learns a softmax of them too, and the
value learns a λ-return that allows for the moves that were not the best:

    G = best + λ (G′ − taken)

Here `best` and `taken` are the values of the best move and of the move made, and G′ is the target
of the next position. All are vectors, with a number for each player.
"""

from typing import NamedTuple, Self

import numpy as np

from sparring.core.arrays import Arrays, Floats
from sparring.core.policy import Float32Array
from sparring.core.steps import count_steps
from sparring.core.system.kernels import lean_kernel
from sparring.games.rules import (
    CHANCE,
    TERMINAL,
    Indices,
    Moves,
    Position,
    Rules,
    picked,
)
from sparring.learning.lookahead.config import BatchSettings
from sparring.learning.lookahead.evaluator import Evaluator
from sparring.learning.lookahead.guides import EvaluatorGuide

_WIN_IN_HAND = 0.2  # what it is worth over a win that is only expected, so that games get finished
_WILD = 1e4  # times the noise, which then drowns the values


class RunningGames(NamedTuple):
    """Where some games stand. The role of a game that has ended is `TERMINAL`."""

    games: Indices
    positions: list[Position]
    observations: Float32Array
    roles: Indices
    last_moves: Indices

    def rows(self, rows: Indices) -> Self:
        rest = self.observations[rows], self.roles[rows], self.last_moves[rows]
        return type(self)(self.games[rows], picked(self.positions, rows), *rest)

    def joined(self, other: Self) -> Self:
        return type(self)(
            np.concatenate([self.games, other.games]),
            self.positions + other.positions,
            np.concatenate([self.observations, other.observations]),
            np.concatenate([self.roles, other.roles]),
            np.concatenate([self.last_moves, other.last_moves]),
        )


class _Ply(NamedTuple):
    """One position of each of some games."""

    games: Indices
    observations: Float32Array
    roles: Indices
    last_moves: Indices
    counts: Indices  # of the moves tried
    actions: Indices
    policy: Float32Array
    best: Float32Array
    taken: Float32Array
    earned: Float32Array


class Plies:
    """Makes moves, and keeps a record of them."""

    def __init__(
        self, rules: Rules, evaluator: Evaluator, schedule: BatchSettings, rng: np.random.Generator
    ) -> None:
        self._rules, self._evaluator, self._guide = (
            rules,
            evaluator,
            EvaluatorGuide(rules, evaluator),
        )
        self._schedule, self._rng = schedule, rng
        self._gaps = np.zeros(2)  # their sum, and their number
        self._plies: list[_Ply] = []

    def move(
        self, now: RunningGames, given: Indices | None = None, imitate: bool = False
    ) -> RunningGames:
        """Try moves in every game and make one: the `given` one, if someone else is playing."""
        rules, schedule, rng = self._rules, self._schedule, self._rng
        moves = self._candidates(now, given)
        parents = moves.rows
        children = rules.children(picked(now.positions, parents), moves.actions.tolist())
        count_steps(len(children))
        roles, values, seen = self._look(children, now.roles[parents], moves.actions)
        gains = values[np.arange(len(children)), now.roles[parents]]
        gains[(roles == TERMINAL) & (gains >= self._guide.win)] += _WIN_IN_HAND
        if given is None:
            noise = rng.gumbel(size=len(children)) * schedule.temperature
            noise[(rng.random(len(now.games)) < schedule.exploration)[parents]] *= _WILD
        else:
            noise = _WILD * (moves.actions == given[parents])
        if imitate:
            gains = noise.astype(np.float32)
        policy, (best, taken) = np.empty_like(gains), np.empty((2, len(now.games)), np.int64)
        _choose(moves.starts, gains, noise, schedule.policy_temperature, policy, best, taken)
        if not imitate:
            self._gaps += (gains[best[parents]] - gains).sum(), len(gains) - len(best)
        self._record(now, moves, policy, values[best], values[taken])
        observations = _rows_of(seen, roles, taken)
        return RunningGames(
            now.games, picked(children, taken), observations, roles[taken], moves.actions[taken]
        )

    def roll(self, now: RunningGames) -> RunningGames:
        """Let chance move in every game."""
        rules, everyone = self._rules, np.arange(len(now.games))
        children = rules.children(now.positions, rules.drawn(now.positions, self._rng))
        roles, values, seen = self._look(children, now.roles - rules.players, now.last_moves)
        self._record(now, Moves.none(len(children)), np.zeros(0, np.float32), values, values)
        return RunningGames(
            now.games, children, _rows_of(seen, roles, everyone), roles, now.last_moves
        )

    def experience(self) -> Arrays:
        """All the positions in the order of play, with their targets."""
        whole = _Ply(*map(np.concatenate, zip(*self._plies, strict=True)))
        targets = (
            lambda_returns(whole.games, whole.best, whole.taken, self._schedule.trace)
            - whole.earned
        )
        small = whole.observations.clip(-128, 127).astype(np.int8)
        compact = small if (small == whole.observations).all() else whole.observations
        kept = ("games", "roles", "last_moves", "counts", "actions", "policy")
        made = {"observations": compact, "targets": targets, "gaps": self._gaps[None]}
        return made | {k: getattr(whole, k) for k in kept}

    def _record(
        self,
        now: RunningGames,
        moves: Moves,
        policy: Float32Array,
        best: Float32Array,
        taken: Float32Array,
    ) -> None:
        tried = moves.starts[1:] - moves.starts[:-1], moves.actions, policy
        earned = self._guide.earned(now.positions)
        self._plies.append(_Ply(now.games, *now[2:], *tried, best, taken, earned))

    def _candidates(self, now: RunningGames, given: Indices | None) -> Moves:
        """All legal moves if they are few, and otherwise a sample from the policy."""
        lists, most = self._rules.legal(now.positions), self._schedule.moves
        legal = Moves.of(lists)
        if max(map(len, lists)) <= most:
            return legal
        inputs = self._evaluator.architecture.inputs(now.observations, now.roles)
        scores = self._evaluator(inputs, legal)[1]
        scores -= np.log(self._rng.standard_exponential(len(scores), np.float32) + 1e-30)  # Gumbel
        if given is not None:
            scores[legal.actions == given[legal.rows]] = np.inf
        starts = np.append(0, np.minimum(np.diff(legal.starts), most).cumsum())
        highest = Moves(starts, np.empty(starts[-1], np.int64))
        _fill_highest(legal, scores, highest)
        return highest

    def _look(
        self, positions: list[Position], last_movers: Indices, last_moves: Indices
    ) -> tuple[Indices, Float32Array, Float32Array]:
        """The roles and values of new positions, and the observations of those that go on."""
        movers = self._rules.movers(positions)
        roles = np.where(movers == CHANCE, self._rules.players + last_movers, movers)
        values, _, seen = self._guide.look(positions, roles, last_moves, Moves.none(len(roles)))
        return roles, values, seen


def _rows_of(seen: Float32Array, roles: Indices, rows: Indices) -> Float32Array:
    """Some positions' observations, where `seen` leaves out the ended games. Those get any row."""
    places = (roles != TERMINAL).cumsum()[rows] - 1
    return seen[places] if len(seen) else np.zeros((len(places), seen.shape[1]), np.float32)


def lambda_returns(
    games: Indices, best: Float32Array, taken: Float32Array, trace: float
) -> Float32Array:
    """G = best + λ (G′ − taken) for rows in the order of play. In a game's last row, G = best."""
    targets = best.copy()
    _add_traces(games, taken, trace, np.full(games.max() + 1, -1), targets)
    return targets


@lean_kernel
def _add_traces(
    games: Indices, taken: Float32Array, trace: float, following: Indices, targets: Float32Array
) -> None:
    for row in range(len(games) - 1, -1, -1):
        later, following[games[row]] = following[games[row]], row
        if later >= 0:
            for player in range(targets.shape[1]):
                targets[row, player] += trace * (targets[later, player] - taken[row, player])


@lean_kernel
def _choose(
    starts: Indices,
    gains: Float32Array,
    noise: Floats,
    temperature: float,
    policy: Float32Array,
    best: Indices,
    taken: Indices,
) -> None:
    """Fill in each position's softmax of gains, its best move, and the best after noise."""
    for row in range(len(best)):
        top = drawn = starts[row]
        for move in range(starts[row], starts[row + 1]):
            if gains[move] > gains[top]:
                top = move
            if gains[move] + noise[move] > gains[drawn] + noise[drawn]:
                drawn = move
        best[row], taken[row], total = top, drawn, 0.0
        for move in range(starts[row], starts[row + 1]):
            policy[move] = np.exp(max((gains[move] - gains[top]) / temperature, -30.0))
            total += policy[move]
        for move in range(starts[row], starts[row + 1]):
            policy[move] /= total


@lean_kernel
def _fill_highest(legal: Moves, scores: Float32Array, highest: Moves) -> None:
    """Each position's moves of highest score, as many as it has room for. Scores are used up."""
    for row in range(len(legal.starts) - 1):
        for place in range(highest.starts[row], highest.starts[row + 1]):
            top = legal.starts[row]
            for move in range(top, legal.starts[row + 1]):
                if scores[move] > scores[top]:
                    top = move
            highest.actions[place], scores[top] = legal.actions[top], -np.inf
