"""The payoffs that one round measures."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.protocols import ExactGame, Game, Population, trait
from sparring.core.seeds import derive_seed
from sparring.core.target import Target
from sparring.empirical.measurements import Measurements
from sparring.loop import tasks
from sparring.loop.allowance import Allowance
from sparring.loop.dispatch import Task
from sparring.loop.state import State


@dataclass(eq=False)
class Sampler:
    """It keeps the empirical game's payoffs in `batches`, and all others in `samples`."""

    _state: State
    _game: Game
    _population: Population
    _allowance: Allowance
    _shards: int
    _map: Callable[[Sequence[Task], Population, str, str], list[Any]]
    batches: list[Measurements] = field(default_factory=list)
    samples: list[Measurements] = field(default_factory=list)

    def payoffs(self, profiles: Sequence[Target], steps: float) -> tuple[Floats, Floats]:
        """See `Run.payoffs`."""
        each = max(round(steps / self._allowance.episode_steps / len(profiles)), 2)
        seed = derive_seed(
            self._state.options.seed, len(self._state.history), len(self.samples), "draws"
        )
        rng = np.random.default_rng(seed)
        drawn = np.concatenate([profile.sample(rng, each) for profile in profiles])
        distinct, rows, episodes = np.unique(drawn, False, True, True, axis=0)
        batch = self.sample(distinct, episodes)
        means = batch.means[rows.ravel()].reshape(len(profiles), each, -1)
        within = (batch.squares / episodes[:, None])[rows.ravel()].reshape(means.shape)
        return means.mean(axis=1), np.sqrt((means.var(axis=1) + within.mean(axis=1)) / (each - 1))

    def sample(self, profiles: Ints, episodes: Ints) -> Measurements:
        """Play episodes of distinct profiles, and add them to `state.samples`."""
        used, places = zip(
            *(np.unique(column, return_inverse=True) for column in profiles.T), strict=True
        )
        playing = [
            [each[k] for k in kept] for each, kept in zip(self._population, used, strict=True)
        ]
        batch = self._simulate(playing, np.array(places).T, episodes, "samples")
        members = [kept[column] for kept, column in zip(used, batch.profiles.T, strict=True)]
        batch = replace(batch, profiles=np.array(members).T)
        self.samples.append(batch)
        self._state.samples.add(batch)
        return batch

    def evaluate(self, profiles: Ints, episodes: Ints | None, spent: int) -> Measurements:
        """The payoffs of distinct profiles, exact or sampled, after `spent` steps."""
        if (samples := self._state.options.samples) is None:
            payoffs = cast(ExactGame, self._game).payoffs(self._population, profiles)
            batch = Measurements.exact(profiles, np.asarray(payoffs, dtype=float))
        else:
            episodes = np.full(len(profiles), samples) if episodes is None else episodes
            episodes = self._allowance.of_payoffs(episodes, spent)
            batch = self._simulate(
                self._population, profiles, episodes, f"payoffs {len(self.batches)}"
            )
        self.batches.append(batch)
        return batch

    def _simulate(
        self, population: Population, profiles: Ints, episodes: Ints, place: str
    ) -> Measurements:
        size = min(trait(self._game, "batch"), -(-int(episodes.sum()) // self._shards))
        calls = [
            Task(
                "payoffs", tasks.simulate, chunk, f" {zlib.crc32(np.column_stack(chunk).tobytes())}"
            )
            for chunk in _chunks(profiles, episodes, size)
        ]
        records = self._map(calls, population, place, "Simulating")
        return Measurements.pooled([Measurements(**record) for record in records])


def _chunks(profiles: Ints, episodes: Ints, size: int) -> Iterator[tuple[Ints, Ints]]:
    """The episodes in runs of `size`, each as its profiles and their shares of it."""
    ends = np.cumsum(episodes)
    for begin in range(0, int(ends[-1]), size):
        first, last = np.searchsorted(ends, (begin + 1, min(begin + size, ends[-1])))
        shares = np.diff(np.minimum(ends[first : last + 1], begin + size), prepend=begin)
        yield profiles[first : last + 1], shares
