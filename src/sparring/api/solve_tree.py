"""Solving a game tree, and checking the answer."""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError
from sparring.core.protocols import FullGame
from sparring.core.system.threads import threads_per_task
from sparring.core.target import Target
from sparring.games.tree.gambit import GambitGame
from sparring.games.tree.game import TreeGame
from sparring.games.tree.policy import policy_document, policy_tables
from sparring.solvers.backward_induction import backward_induction
from sparring.solvers.cfr import CFR, TreeSolution
from sparring.solvers.nash import Nash
from sparring.solvers.trembles import Scrutiny, credible, scrutinised

_BACKWARD = "backward induction"
_MOST_LISTED = 100  # information states
_SMALL = 2000  # sequences, above which neither exact PSRO nor trembles are tried unasked
_MOST_PROFILES = 100_000  # in exact PSRO's empirical game
_MOST_PLAYERS = 16  # so that two strategies each are within that
_ROUNDING = 1e-13  # of the largest payoff


@dataclass(frozen=True)
class Decision:
    """What a player does in one information state, by the game's own names."""

    infostate: str
    actions: list[str]
    probabilities: list[float]
    reached: bool
    """Whether play ever gets there."""
    doubtful: bool
    """Whether it is never reached, and its play is not a best response to small trembles."""


@dataclass(frozen=True, eq=False, repr=False)
class TreeResult:
    """A policy for each player of a game tree, with figures recomputed outside the solver."""

    game: TreeGame
    """The compiled tree. Its `spiel` is the OpenSpiel game that `policy()` is for."""
    behaviours: list[Floats]
    """For each player, the probability of each sequence's last action."""
    gains: Floats
    """What each player would gain by a best response."""
    payoffs: Floats
    """Each player's expected payoff."""
    tolerance: float
    """The regret at which the tree counts as solved."""
    steps: int
    """The iterations of the solver that gave the answer."""
    solver: str
    """The spec of the solver that gave the answer, or "backward induction"."""
    reading: str | None
    """How the file was understood."""

    def __repr__(self) -> str:
        outcome = "" if self.converged else ", not converged"
        return f"<TreeResult of {self.solver}: regret {self.regret:.4g}{outcome}>"

    @property
    def plans(self) -> list[Floats]:
        """Each player's realisation plan."""
        return _plans(self.game, self.behaviours)

    @property
    def regret(self) -> float:
        """The sum of the players' gains."""
        return float(self.gains.sum())

    @property
    def converged(self) -> bool:
        """Whether the regret is within the tolerance."""
        return self.regret <= self.tolerance + _rounding(self.game)

    @property
    def payoff_range(self) -> float:
        """The widest gap between two payoffs of one player."""
        return self.game.payoff_range

    @property
    def players(self) -> list[str]:
        """The names of the players."""
        spiel, numbers = self.game.spiel, range(self.game.players)
        names = spiel.form.players if isinstance(spiel, GambitGame) else [""] * len(numbers)
        return [names[player] or f"Player {player + 1}" for player in numbers]

    @cached_property
    def decisions(self) -> list[list[Decision]] | None:
        """Each player's probabilities by name, if the tree has 100 information states or fewer."""
        if len(self.game.tree.infostate_player) > _MOST_LISTED:
            return None
        return [list(self._decisions(player)) for player in range(self.game.players)]

    def _decisions(self, player: int) -> Iterator[Decision]:
        [table] = policy_tables(self.game, player, self.behaviours[player][None])
        for index, name in zip(self.game.tree.infostates_of(player), table, strict=True):
            state = self.game.state_at(index)
            actions = [state.action_to_string(player, action) for action in table[name]]
            marks = bool(self._scrutiny.reached[index]), bool(self._scrutiny.doubtful[index])
            yield Decision(name, actions, list(table[name].values()), *marks)

    @cached_property
    def _scrutiny(self) -> Scrutiny:
        found = scrutinised(self.game, self.behaviours)
        is_subgame_perfect = self.solver == _BACKWARD
        return found._replace(losses=np.zeros_like(found.losses)) if is_subgame_perfect else found

    def policy_document(self) -> dict[str, Any]:
        """What `--policy` writes."""
        document, own = policy_document(self.game, self.behaviours), self.game.tree.infostates_of
        tables = enumerate(document["players"])
        doubtful = [list(compress(names, self._scrutiny.doubtful[own(i)])) for i, names in tables]
        return document | {"doubtful": doubtful} if any(doubtful) else document

    def policy(self) -> Any:
        """An OpenSpiel policy for all players. Its `game` is the game in turn-based form."""
        from sparring.games.openspiel.policies import mixture_policy

        return mixture_policy(self.game, *_alone(self.behaviours))

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = "regret converged steps solver tolerance payoff_range players reading"
        listed = [[asdict(each) for each in own] for own in self.decisions or ()]
        return {
            **{name: getattr(self, name) for name in plain.split()},
            "payoffs": self.payoffs.tolist(),
            "gains": self.gains.tolist(),
            "decisions": listed or None,
        }


def check_tree_solver(name: str, solver: object) -> None:
    """Refuse a solver that cannot solve a tree."""
    if not isinstance(solver, CFR | Nash):
        raise InputError(
            f"The solver {name} is for payoff tables. Solve a tree with cfr or nash, or let {name} "
            "pick the targets of `sparring run`."
        )


def solve_tree(
    game: TreeGame, solver: CFR | Nash, name: str, tolerance: float | None, reading: str | None
) -> TreeResult:
    """The answer of CFR, or of exact PSRO with `nash`."""
    if tolerance is None:
        tolerance = (solver if isinstance(solver, CFR) else CFR()).tolerance_for(game.payoff_range)
    aim = max(tolerance, _rounding(game))
    if isinstance(solver, CFR):
        found = solver.solve(game.tree, aim, _threads())
    else:
        found = _double_oracle(game, solver, aim)
    behaviours = [game.tree.behaviour(player, plan) for player, plan in enumerate(found.plans)]
    if game.tree.sequence_counts.sum() <= _SMALL:
        allowed = max(aim, _gains(game, behaviours).sum())
        behaviours = credible(game, behaviours, lambda new: _gains(game, new).sum() <= allowed)
    return _checked(game, behaviours, tolerance, found.steps, name, reading)


def solve_tree_by_default(
    game: TreeGame, tolerance: float | None, reading: str | None
) -> TreeResult:
    """Backward induction where nothing is hidden, and otherwise CFR.

    Where that falls short in a small tree, the answer is the better of it and exact PSRO's.
    """
    if game.tree.perfect_information:
        tolerance = CFR(tolerance=tolerance).tolerance_for(game.payoff_range)
        behaviours = backward_induction(game.tree)
        return _checked(game, behaviours, tolerance, 1, _BACKWARD, reading)
    first = solve_tree(game, CFR(), "cfr", tolerance, reading)
    small = game.tree.sequence_counts.sum() <= _SMALL and game.players <= _MOST_PLAYERS
    if first.converged or not small:
        return first
    second = solve_tree(game, Nash(), "nash", tolerance, reading)
    return min(first, second, key=lambda result: result.regret)


def _checked(
    game: TreeGame,
    behaviours: list[Floats],
    tolerance: float,
    steps: int,
    name: str,
    reading: str | None,
) -> TreeResult:
    population, _ = _alone(_plans(game, behaviours))
    [payoffs] = game.payoffs(population, np.zeros((1, game.players), np.int64))
    gains = _gains(game, behaviours)
    return TreeResult(game, behaviours, gains, payoffs, tolerance, steps, name, reading)


def _gains(game: TreeGame, behaviours: list[Floats]) -> Floats:
    population, mixtures = _alone(_plans(game, behaviours))
    responses = FullGame(game, population).best_responses(Target(mixtures))
    return np.array([response.gain for response in responses])


def _plans(game: TreeGame, behaviours: list[Floats]) -> list[Floats]:
    return [game.realise(player, own) for player, own in enumerate(behaviours)]


def _double_oracle(game: TreeGame, solver: Nash, tolerance: float) -> TreeSolution:
    from sparring.api.runs.run import run

    if game.players > _MOST_PLAYERS:
        raise InputError(
            f"The game has {game.players} players, and exact PSRO takes {_MOST_PLAYERS} at most. "
            "Use --solver cfr."
        )
    moving = max(len(np.unique(game.tree.infostate_player)), 2)
    iterations = int(_MOST_PROFILES ** (1 / moving)) - 1
    result = run(game, solver, "exact", iterations=iterations, tolerance=tolerance, seed=0)
    own = enumerate(zip(result.mixtures, result.population, strict=True))
    plans = [mixture @ game.plans(player, strategies) for player, (mixture, strategies) in own]
    return TreeSolution(plans, result.iterations)


def _threads() -> int:
    """All cores, as CFR's answer does not depend on them, unless SPARRING_THREADS is set."""
    return threads_per_task() if os.environ.get("SPARRING_THREADS") else os.cpu_count() or 1


def _alone(plans: list[Floats]) -> tuple[list[list[Floats]], tuple[Floats, ...]]:
    """The plans as a population, and the mixtures that play it."""
    return [[plan] for plan in plans], (np.ones(1),) * len(plans)


def _rounding(game: TreeGame) -> float:
    return _ROUNDING * float(np.abs(game.tree.terminal_returns).max())
