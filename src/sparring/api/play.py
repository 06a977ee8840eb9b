"""Playing against a run's solution at the terminal."""

import secrets
from os import PathLike
from typing import Any

import numpy as np

from sparring.api.agent import load
from sparring.api.searching import check_effort, refusal, searching
from sparring.core.checks import check_count, check_switch
from sparring.core.errors import InputError, printable, unknown_name
from sparring.core.seeds import derive_seed
from sparring.evaluation.policies import Answer
from sparring.games.advice import Adviser, at_a_table, seated_at_a_table
from sparring.games.environment import Stepped
from sparring.games.person import Left, Person, play_aloud, wants_another_round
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
    """Play against a run's solution in the terminal, for as many rounds as you like.

    You see only what your seat sees. Type a move's name or number, or `hint`, `help` or `quit`.

    Args:
        run: A run directory, or a `RunResult`. Its game must be played in steps.
        seat: Your seat, counted from 1. The solution plays all the other seats.
        seed: The seed of chance and of the solution's moves. By default each episode is different.
        level: `easy`, `medium` or `hard`. The solution makes a half, a fifth or none of its moves
            at random.
        watch: Whether the solution takes your seat too, while you watch each mover's view.
        simulations: The most nodes that the solution adds to a search tree before each move, or
            with hidden information the worlds that it plays out. With 0 it does not search.
        seconds: The longest that it searches before a move. At the level `hard`, in a game that
            hides nothing, it searches for a second unless one of these two is given.
        game: The run's game, if it is your own.
        game_changed: Whether to accept a game that you have mended since the run.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.
        bots: Your own bots from the run's `start` and `against`, if its answer plays them.

    Returns:
        Your seat's payoff, summed over the rounds that you finished. None if you finished none.

    Raises:
        InputError: If the run cannot be read, its game cannot be played in the terminal, or the
            game has no such seat.

    Examples:
        Here `patch` does the typing. You are dealt the king, which is card 2, and you bet.

        >>> from unittest.mock import patch
        >>> result = sparring.run("kuhn_poker", solver="nash")
        >>> with patch("builtins.input", return_value="Bet"):
        ...     payoff = sparring.play(result, seed=1)
        You have seat 1 of 2 in kuhn_poker. Type hint, help or quit.
        <BLANKLINE>
        2
        [0] Pass  [1] Bet
        Seat 2 plays Pass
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
    result, player = agent.result, seat - 1
    answer = Answer(result.game, result.population, result.solution).on_support()
    if simulations is None and seconds is None and level == "hard" and not refusal(answer):
        seconds = _SECONDS
    searches = (simulations, seconds) != (None, None) and 0 not in (simulations, seconds)
    population = searching(answer, name, simulations, seconds) if searches else answer.population
    if not isinstance(answer.game, Stepped):
        raise InputError(
            f"{name} is not played in steps, so it has no moves to type. Draw from its solution "
            "in Python, with sparring.load."
        )
    played = at_a_table(answer.game, player)
    if watch:
        print(f"The solution has all {played.players} seats in {name}.")
    else:
        print(f"You have seat {seat} of {played.players} in {name}. Type hint, help or quit.")
    if searches:
        limits = [f"{simulations:,} simulations"] if simulations else []
        limits += [f"{seconds:g} s"] if seconds else []
        print(f"The solution searches for up to {' or '.join(limits)} before each move.")

    rng, earned = np.random.default_rng(derive_seed(seed, "sample")), list[float]()
    while not earned or (not watch and wants_another_round()):
        drawn = seated_at_a_table(answer.game, population, answer.target.sample(rng, 1)[0])
        strategies = [Blundering(each, LEVELS[level]) for each in drawn] if LEVELS[level] else drawn
        if not watch:
            own = answer.population[player], answer.target.mixtures[player]
            adviser = Adviser(answer.game, player, *own)
            strategies[player] = Person(adviser, drawn[player] if searches else None)
        try:
            payoffs = play_aloud(played, strategies, derive_seed(seed, "chance") + len(earned))
        except Left:
            print("You left the game.")
            break
        earned.append(payoffs[player])
        if watch:
            print(f"\nGame over. The payoffs are {', '.join(f'{each:zg}' for each in payoffs)}.")
        else:
            print(f"\nGame over. Your payoff is {earned[-1]:zg}.")
        if len(earned) > 1:
            print(f"After {len(earned)} rounds your total is {sum(earned):zg}.")
    return sum(earned) if earned else None
