"""Comparing runs, and scoring exported policies with OpenSpiel alone."""

from dataclasses import asdict

import pyspiel


def course_of(result):
    """All that a run found, less the time that it took."""
    history = [asdict(line) | {"seconds": None} for line in result.history]
    return history, [mixture.tolist() for mixture in result.mixtures], result.strategies


def nash_conv(game, tables):
    """The regret of one `{information state: {action: probability}}` for each player."""
    policy = {
        state: [(int(action), chance) for action, chance in row.items()]
        for table in tables
        for state, row in table.items()
    }
    return pyspiel.nash_conv(game, policy)
