"""Playing against a run's solution at the terminal."""

import secrets
from os import PathLike
from typing import Any

from sparring.api.agent import load
from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable
from sparring.core.seeds import derive_seed
from sparring.loop.result import RunResult


def play(
    run: RunResult | str | PathLike[str],
    *,
    seat: int = 1,
    seed: int | None = None,
    game: Any = None,
    oracle: Any = None,
    method: Any = None,
) -> float | None:
    """Play one episode against a run's solution, in the terminal.

    You see only what your seat sees. Type a move's name or number, or `quit` to leave.

    Args:
        run: A run directory, or a `RunResult`. Its game must be from OpenSpiel or an `.efg` file.
        seat: Your seat, counted from 1. The solution plays all the other seats.
        seed: The seed of chance and of the solution's moves. By default each episode is different.
        game: The run's game, if it is your own.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.

    Returns:
        Your payoff, or None if you left before the end.

    Raises:
        InputError: If the run cannot be read, its game cannot be played in the terminal, or the
            game has no such seat.

    Examples:
        Here `patch` does the typing. You are dealt the king, which is card 2, and you bet.

        >>> from unittest.mock import patch
        >>> result = sparring.run("kuhn_poker", solver="nash")
        >>> with patch("builtins.input", return_value="Bet"):
        ...     payoff = sparring.play(result, seed=0)
        You have seat 1 of 2 in kuhn_poker. Type quit to leave.
        <BLANKLINE>
        2
        [0] Pass  [1] Bet
        <BLANKLINE>
        2bp
        <BLANKLINE>
        Game over. Your payoff is 1.
    """
    from sparring.games.openspiel.person import Table
    from sparring.games.openspiel.players import SpielGame

    seed = secrets.randbits(32) if seed is None else seed
    agent = load(run, seed=seed, game=game, oracle=oracle, method=method)
    played, name = agent.result.game, printable(agent.result.settings["game"])
    if not isinstance(played, SpielGame):
        raise InputError(
            f"Only an OpenSpiel game or an .efg file can be played in the terminal, and this run "
            f"is of {name}. Play it from Python, with sparring.load."
        )
    check_count("seat", seat, 1, played.players)
    bots = {player: agent.bot(player) for player in range(played.players) if player != seat - 1}
    table = Table(played.original, seat - 1, bots, derive_seed(seed, "chance"))
    print(f"You have seat {seat} of {played.players} in {name}. Type quit to leave.")
    payoff = table.play()
    if payoff is None:
        print("You left the game.")
    else:
        print(f"\nGame over. Your payoff is {payoff:zg}.")
    return payoff
