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
    """Play one episode of an OpenSpiel game against the solution, on standard input and output.

    Args:
        run: A run directory, or a result.
        seat: Your seat, counted from 1. The solution plays all the others.
        seed: Decides chance and the solution's moves. By default each episode is new.
        game: A game of your own, given again.
        oracle: An oracle of your own, or one with your own network, given again.
        method: A method of your own, or one with your own network, given again.

    Returns:
        Your payoff, or None if you left before the end.

    Raises:
        InputError: The game is not OpenSpiel's or Gambit's, or it has no such seat.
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
