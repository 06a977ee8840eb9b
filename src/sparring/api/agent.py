"""A run's solution as an agent to play with."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from sparring.api.actor import Actor, PositionActor, StateActor
from sparring.api.probabilities import decision_in, mixture_probabilities
from sparring.api.runs.run import read_run
from sparring.api.searching import check_effort, searching, searching_actor, searching_rule
from sparring.core.checks import check_count
from sparring.core.errors import InputError, unknown_name
from sparring.core.protocols import AdoptsStrategies, Strategy
from sparring.core.seeds import derive_seed
from sparring.evaluation.policies import Answer
from sparring.games.environment import Stepped
from sparring.games.state.game import is_of_states
from sparring.methods.loop.result import RunResult, plays_a_bot

if TYPE_CHECKING:
    from sparring.games.openspiel.policies import SpielGame
    from sparring.games.pettingzoo.spaces import AgentSpaces


@runtime_checkable
class _HasSeats(Protocol):
    """A game whose players have names, and observations and actions in a form of their own."""

    seats: Sequence["AgentSpaces"]


@runtime_checkable
class _PlaysOnlyPolicies(Protocol):
    """A game that has nothing but episodes, so that each of its strategies can act."""

    def begin(self, count: int, seed: int) -> object: ...


def load(
    run: RunResult | str | PathLike[str],
    *,
    seed: int = 0,
    simulations: int | None = None,
    game: Any = None,
    game_changed: bool = False,
    oracle: Any = None,
    method: Any = None,
    bots: Any = (),
) -> "Agent":
    """Turn a run's solution into an agent that can play.

    Built-in networks play without JAX. A run directory never imports code, so give your own game,
    oracle or method again.

    Args:
        run: A run directory, or a `RunResult`.
        seed: The seed with which the agent draws its strategies and actions.
        simulations: The nodes that the agent adds to a search tree before each move, or with
            hidden information the worlds that it plays out. By default it does not search.
        game: The run's game, if it is your own.
        game_changed: Whether to accept a game that you have mended since the run.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.
        bots: Your own bots from the run's `start` and `against`, if its answer plays them.

    Returns:
        An `Agent`. Use its `policy()` or `bot(player)` in OpenSpiel, its `actor(player)` in
            a `State` game or PettingZoo, its `probabilities(state)` in all of these, and its
            `sample()` in any game.

    Raises:
        InputError: If the directory holds no run with a finished iteration, or `simulations` is
            given where no search is possible.

    Examples:
        In Kuhn poker, the second player always calls a bet with the king.

        >>> import pyspiel
        >>> agent = sparring.load(sparring.run("kuhn_poker", solver="nash"))
        >>> state = pyspiel.load_game("kuhn_poker").new_initial_state()
        >>> for action in (0, 2, 1):  # deal the jack, deal the king, and bet
        ...     state.apply_action(action)
        >>> state.action_to_string(agent.bot(1).step(state))
        'Bet'
    """
    check_count("seed", seed)
    if not isinstance(run, RunResult):
        run = read_run(
            run, game=game, game_changed=game_changed, oracle=oracle, method=method, bots=bots
        )
    return Agent(run, seed, simulations)


class Agent:
    """A mixture over strategies, of which one is drawn for each episode.

    An agent's bots and actors draw in step. So those that are restarted together play one profile,
    which a joint solution needs.
    """

    def __init__(self, result: RunResult, seed: int = 0, simulations: int | None = None) -> None:
        check_effort(simulations)
        self.result = result
        self.simulations = simulations or None
        self._population = result.population
        if plays_a_bot(result):
            Answer(result.game, result.population, result.solution).present()
        if simulations:
            answer = Answer(result.game, result.population, result.solution)
            self._population = searching(answer, result.settings["game"], simulations)
        self._seed = seed
        self._rng = np.random.default_rng(derive_seed(seed, "sample"))

    def __repr__(self) -> str:
        return f"<Agent for {self.result.settings['game']}>"

    @property
    def mixtures(self) -> list[dict[str, float]]:
        """For each player, the name and probability of each strategy that is played."""
        return [
            {name: float(weight) for name, weight in zip(names, mixture, strict=True) if weight}
            for names, mixture in zip(self.result.strategies, self.result.mixtures, strict=True)
        ]

    def sample(self) -> tuple[Strategy, ...]:
        """Draw a strategy for each player. Those of a payoff table come as their names."""
        result = self.result
        by_name = isinstance(result.game, AdoptsStrategies)
        pools = result.strategies if by_name else self._population
        profile = result.solution.sample(self._rng, 1)[0]
        return tuple(pool[index] for pool, index in zip(pools, profile, strict=True))

    def probabilities(self, state: Any, player: int | str | None = None) -> dict[Any, float]:
        """The probability of each legal move, for the player who is to move.

        In an OpenSpiel state, a mixture's members are weighted by how likely each was to make this
        player's earlier moves. In a `State` that was enumerated, they are weighted by how likely
        each was to reach what the player sees. Other positions hold no past, and there the members
        keep their weights. A search gives its move probability 1.

        Args:
            state: An OpenSpiel state, a `State`, a PettingZoo AEC environment, a Pgx state, or a
                `Turn` of one row. With `player` it may also be what that player's `actor` takes:
                an observation, or a pair of an observation and its info.
            player: Whose move it is, by number or name, where `state` does not say.

        Raises:
            InputError: If the player has no move, or its moves have no probabilities: they are
                continuous, or a bot's, or need a memory of moves that the position does not hold.
        """
        game = self.result.game
        if not isinstance(game, Stepped):
            raise self._unsuited("probabilities()", "games that are played in steps")
        decision = decision_in(game, state, player if player is None else self._number(player))
        number = decision.player
        if not self.simulations:
            own = self.result.population[number], self.result.mixtures[number]
            return mixture_probabilities(game, decision, *own)
        searcher = self._population[number][int(self.result.mixtures[number].argmax())]
        move = searching_actor(searcher, getattr(game, "environment", game), number, self._seed)
        return dict.fromkeys(decision.moves, 0.0) | {move(state): 1.0}

    def policy(self) -> Any:
        """An OpenSpiel policy for all players."""
        from sparring.games.openspiel.policies import RulePolicy, mixture_policy

        game = self._openspiel_game("policy()")
        if self.result.joint is not None:
            raise InputError(
                "This solution correlates the players, so it is no single policy. Use bot(player) "
                "for each of them."
            )
        if self.simulations:
            rules = [searching_rule(s, game, i, self._seed) for i, s in enumerate(self.sample())]
            return RulePolicy(game.spiel, rules)
        return mixture_policy(game, self.result.population, self.result.mixtures)

    def bot(self, player: int) -> Any:
        """An OpenSpiel bot for a player, counted from 0. Restart it before each episode."""
        from sparring.games.openspiel.policies import RuleBot

        game, draw = self._openspiel_game("bot()"), self._draws(player)
        seed = derive_seed(self._seed, "actions", player)
        if self.simulations:
            return RuleBot(player, lambda: searching_rule(draw(), game, player, seed), seed)
        return RuleBot(player, lambda: game.rule(player, draw()), seed)

    def actor(self, player: int | str) -> "Actor":
        """A function from an observation or a `State` to an action, for a name or a number.

        An actor that searches takes the position: a state, or a PettingZoo environment.
        """
        game = self.result.game
        if is_of_states(game):
            return self._state_actor(game, player)
        if not (isinstance(game, _PlaysOnlyPolicies) and isinstance(game, Stepped)):
            raise self._unsuited("actor()", "PettingZoo environments and other environments")
        seats, number = game.seats if isinstance(game, _HasSeats) else (), self._number(player)
        draw, seed = self._draws(number), derive_seed(self._seed, "actions", number)
        if self.simulations:
            return PositionActor(draw, game, number, None, seed)
        return Actor(draw, game, number, seats[number] if seats else None, seed)

    def _number(self, player: Any) -> int:
        game = self.result.game
        if isinstance(game, _HasSeats) and isinstance(player, str):
            names = [str(seat.agent) for seat in game.seats]
            if player not in names:
                raise unknown_name("agent", player, names, f"The agents are {', '.join(names)}.")
            return names.index(player)
        check_count("player", player, high=game.players - 1)
        return int(player)

    def _state_actor(self, game: Any, player: Any) -> Actor:
        draw, seed = self._draws(player), derive_seed(self._seed, "actions", player)

        def strategy() -> Strategy:
            drawn = draw()
            return (
                game.follower(game.plan(player, drawn)) if isinstance(drawn, np.ndarray) else drawn
            )

        return StateActor(strategy, getattr(game, "environment", game), player, None, seed)

    def _draws(self, player: Any) -> Callable[[], Strategy]:
        """The player's part of one profile after another, the same ones for every player."""
        check_count("player", player, high=len(self.result.mixtures) - 1)
        rng, own = np.random.default_rng(self._seed), self._population[player]
        return lambda: own[self.result.solution.sample(rng, 1)[0, player]]

    def _openspiel_game(self, method: str) -> "SpielGame":
        from sparring.games.openspiel.policies import SpielGame

        if is_of_states(self.result.game) or not isinstance(self.result.game, SpielGame):
            raise self._unsuited(method, "OpenSpiel games")
        return self.result.game

    def _unsuited(self, method: str, games: str) -> InputError:
        return InputError(
            f"{method} is for {games}, and this run is of {self.result.settings['game']}. Use "
            "policy() or bot() in OpenSpiel, actor() or probabilities() with a State or in an "
            "environment, and sample() in any game."
        )
