"""Responses found by tuning a few numbers, with nothing but the payoffs of simulations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.families import Box
from sparring.core.protocols import Game, Request, Response
from sparring.games.simulator.function import Simulator
from sparring.oracles.cloud import SHARING_LUCK, Cloud, Draws, Member, round_size, without_luck
from sparring.oracles.gains import play_dealt

STARTS = 4
"""The strategies of the target near which the search for a response begins."""


@dataclass(frozen=True)
class Tune:
    """An evolution strategy that tunes the numbers of a `Simulator` with `bounds`.

    It searches the whole of the bounds, and near the target's own strategies. Candidates are
    compared against the same opponents and with the same random numbers.
    """

    episodes: int = 4000
    """The episodes played to find one response."""

    thorough: ClassVar[bool] = (
        True  # it finds nearly all of the regret, so RRD may follow its gains
    )

    def __post_init__(self) -> None:
        check_count("episodes", self.episodes, 2 * SHARING_LUCK)

    def check(self, game: Game) -> None:
        if not isinstance(game, Simulator) or game.bounds is None:
            raise InputError(
                "The oracle tune needs the range of each of a strategy's numbers. Give the game "
                "as sparring.Simulator(function, start, bounds=[(low, high), ...])."
            )

    def __call__(self, request: Request) -> Response:
        game, player, own = request.game, request.player, request.population[request.player]
        assert isinstance(game, Simulator)
        rng, played = np.random.default_rng(request.seed), []

        def payoffs_of(draws: Draws) -> Floats:
            population, seats = list(request.population), request.seats or [player]
            for seat in seats:
                population[seat] = [*own, *draws.numbers[0]]
            candidates = len(own) + np.arange(len(draws.families)).reshape(-1, SHARING_LUCK)
            profiles, seed = request.target.sample(rng, len(candidates)), int(rng.integers(2**63))
            payoffs = []
            for column in candidates.T:
                profiles[:, player] = column
                payoffs.append(play_dealt(game, population, profiles, seed, [seats])[:, player])
            played.append(candidates.size)
            return np.column_stack(payoffs).ravel()

        episodes = self.episodes
        if request.steps is not None:
            episodes = min(episodes, request.steps // game.players)
        starts = rng.choice(len(own), STARTS, p=request.target.mixtures[player])
        members = [(0, own[start]) for start in starts]
        _, numbers = tuned_response([game.box(player)], members, payoffs_of, episodes, rng)
        return Response(np.array(numbers), episodes=sum(played))


def tuned_response(
    boxes: Sequence[Box],
    starts: Sequence[Member],
    payoffs_of: Callable[[Draws], Floats],
    simulations: int,
    rng: np.random.Generator,
) -> Member:
    """The best strategy that at most so many simulations find, in any of the families.

    `payoffs_of` plays each draw once, with the same opponents and luck for each group in turn.
    """
    cloud, done = Cloud(boxes, rng, damped=False), 0
    cloud.add(starts, share=0.5)
    while count := min(round_size(done), (simulations - done) // SHARING_LUCK * SHARING_LUCK):
        draws = cloud.draw(count)
        done += count
        explore = 0.5 * max(1 - 2 * done / simulations, 0)
        cloud.step(draws, without_luck(payoffs_of(draws)), explore)
    return cloud.best()
