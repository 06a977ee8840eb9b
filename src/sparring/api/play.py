"""Playing against a run's solution at the terminal."""

import secrets
from os import PathLike
from typing import Any

from sparring.api.agent import load
from sparring.api.searching import check_effort, refusal, searching
from sparring.core.checks import check_count, check_switch
from sparring.core.errors import InputError, printable, unknown_name
from sparring.core.protocols import Game, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.target import Target, uniform_mixtures
from sparring.evaluation.policies import Answer
from sparring.games.environment import Environment
from sparring.games.person import Left, Person, play_aloud
from sparring.games.players import Blundering
from sparring.methods.loop.result import RunResult

LEVELS = {"easy": 0.5, "medium": 0.2, "hard": 0.0}
"""The share of its moves that the solution makes at random."""

_SECONDS = 1.0


def play(
    run: RunResult | str | PathLike[str],
    *,
    seat: int = 1,
    seed: int | None = None,
    level: str = "hard",
    watch: bool = False,
    simulations: int | None = None,
    seconds: float | None = None,
    game: Any = None,
    game_changed: bool = False,
    oracle: Any = None,
    method: Any = None,
    bots: Any = (),
) -> float | None:
    """Play one episode against a run's solution, in the terminal.

    You see only what your seat sees. Type a move's name or number, or `quit` to leave.

    Args:
        run: A run directory, or a `RunResult`. Its game must be played in steps.
        seat: Your seat, counted from 1. The solution plays all the other seats.
        seed: The seed of chance and of the solution's moves. By default each episode is different.
        level: `easy`, `medium` or `hard`. The solution makes a half, a fifth or none of its moves
            at random.
        watch: Whether the solution takes your seat too, while you watch each mover's view.
        simulations: The most nodes that the solution adds to a search tree before each move. With
            0 it does not search.
        seconds: The longest that it searches before a move. At the level `hard`, in a game that
            hides nothing, it searches for a second unless one of these two is given.
        game: The run's game, if it is your own.
        game_changed: Whether to accept a game that you have mended since the run.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.
        bots: Your own bots from the run's `start` and `against`, if its answer plays them.

    Returns:
        Your seat's payoff, or None if you left before the end.

    Raises:
        InputError: If the run cannot be read, its game cannot be played in the terminal, or the
            game has no such seat.

    Examples:
        Here `patch` does the typing. You are dealt the king, which is card 2, and you bet.

        >>> from unittest.mock import patch
        >>> result = sparring.run("kuhn_poker", solver="nash")
        >>> with patch("builtins.input", return_value="Bet"):
        ...     payoff = sparring.play(result, seed=1)
        You have seat 1 of 2 in kuhn_poker. Type quit to leave.
        <BLANKLINE>
        2
        [0] Pass  [1] Bet
        <BLANKLINE>
        2bp
        <BLANKLINE>
        Game over. Your payoff is 1.
    """
    check_switch("watch", watch)
    check_effort(simulations, seconds)
    if not isinstance(level, str) or level not in LEVELS:
        raise unknown_name("level", str(level), LEVELS, "The levels are easy, medium and hard.")
    seed = secrets.randbits(32) if seed is None else seed
    agent = load(
        run,
        seed=seed,
        game=game,
        game_changed=game_changed,
        oracle=oracle,
        method=method,
        bots=bots,
    )
    name = printable(agent.result.settings["game"])
    check_count("seat", seat, 1, agent.result.game.players)
    drawn = [[each] for each in agent.sample()]
    answer = Answer(agent.result.game, drawn, Target(uniform_mixtures((1,) * len(drawn))))
    if simulations is None and seconds is None and level == "hard" and not refusal(answer):
        seconds = _SECONDS
    searches = (simulations, seconds) != (None, None) and 0 not in (simulations, seconds)
    profile = searching(answer, name, simulations, seconds) if searches else drawn
    played, strategies = _in_steps(answer.game, [each for [each] in profile], seat - 1, name)
    if LEVELS[level]:
        strategies = [Blundering(each, LEVELS[level]) for each in strategies]
    if watch:
        print(f"The solution has all {played.players} seats in {name}.")
    else:
        strategies[seat - 1] = Person()
        print(f"You have seat {seat} of {played.players} in {name}. Type quit to leave.")
    if searches:
        limits = [f"{simulations:,} simulations"] if simulations else []
        limits += [f"{seconds:g} s"] if seconds else []
        print(f"The solution searches for up to {' or '.join(limits)} before each move.")
    try:
        payoffs = play_aloud(played, strategies, derive_seed(seed, "chance"))
    except Left:
        print("You left the game.")
        return None
    if watch:
        print(f"\nGame over. The payoffs are {', '.join(f'{each:zg}' for each in payoffs)}.")
    else:
        print(f"\nGame over. Your payoff is {payoffs[seat - 1]:zg}.")
    return payoffs[seat - 1]


def _in_steps(
    game: Game, strategies: list[Strategy], player: int, name: str
) -> tuple[Environment, list[Strategy]]:
    """The form of the game in which a person can sit, and the strategies in that form."""
    from sparring.games.tree.game import TreeGame

    if isinstance(game, TreeGame):
        return game.in_states.game, [game.as_player(*seated) for seated in enumerate(strategies)]
    if not isinstance(game, Environment):
        raise InputError(
            f"{name} is not played in steps, so it has no moves to type. Draw from its solution "
            "in Python, with sparring.load."
        )
    return game.for_a_person(player) if hasattr(game, "for_a_person") else game, strategies
