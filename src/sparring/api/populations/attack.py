"""The attack-graph game as a matrix among DQN strategies."""

from pathlib import Path

import numpy as np

from sparring.core.arrays import Arrays, Floats
from sparring.core.checks import check_count
from sparring.core.errors import InputError, RunError, printable
from sparring.core.protocols import UNIFORM, Population, Request, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.system import activity
from sparring.core.system.cache import cached
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.formats.read import read_game
from sparring.games.builtin.attack.game import AttackGraphGame, attack_graph
from sparring.learning.policy import NetworkPolicy
from sparring.oracles.dqn import DQN

_VERSION = 1  # of the training and the sampling below
_ROLES = ("Defender", "Attacker")
_TRIES_A_STRATEGY = 5
_OPPONENTS = 3
_PROBE_EPISODES = 200
_TILE = 4  # strategies a side that play in one batch, as each costs a forward pass


def attack_graph_population(
    size: int = 125,
    seed: int = 0,
    episodes: int = 1000,
    samples: int = 50,
    nodes: int = 100,
    goals: int = 6,
    horizon: int = 10,
    file: str | Path | None = None,
) -> PayoffTable:
    """The attack-graph game among `size` diverse DQN strategies a side, as a matrix.

    Each is trained for `episodes` episodes, and a payoff is the mean of `samples`. The matrix in
    `file`, if there is one, is taken instead.
    """
    check_count("size", size, 2, 1000)
    check_count("samples", samples, 1, 10_000)
    if file is not None:
        return _supplied(Path(str(file)))
    game, learner = attack_graph(nodes, goals, seed, horizon), DQN(episodes)
    training = f"{_VERSION} {game.fingerprint} {seed} {episodes} {learner.config}"

    def build() -> Arrays:
        strategies = _diverse_strategies(game, learner, size, seed, training)
        return {"payoffs": _mean_payoffs(game, strategies, samples, seed)}

    payoffs = cached("population", f"{training} {size} {samples}", build)["payoffs"]
    names = [[f"{role.lower()}{index + 1}" for index in range(size)] for role in _ROLES]
    return PayoffTable(payoffs, names, _ROLES)


def _supplied(path: Path) -> PayoffTable:
    table = read_game([path]).game
    if not isinstance(table, PayoffTable) or table.players != 2:
        raise InputError(
            f"{printable(str(path))} is not a table for two players. Give the defender's payoffs "
            "and then the attacker's."
        )
    return PayoffTable(table.payoffs, table.strategies, _ROLES)


def _diverse_strategies(
    game: AttackGraphGame, learner: DQN, size: int, seed: int, training: str
) -> Population:
    """The sides take turns to respond to a random few of the other's strategies."""
    found: list[list[Strategy]] = [[UNIFORM], [UNIFORM]]
    seen: set[tuple[int, bytes]] = set()
    for attempt in range(2 * _TRIES_A_STRATEGY * size):
        player = int(len(found[1]) <= len(found[0]))
        request = _request(game, player, found, derive_seed(seed, "strategy", attempt))
        network = _trained(learner, request, f"{training} {attempt}")
        if (behaviour := (player, _behaviour(game, player, network))) not in seen:
            seen.add(behaviour)
            found[player].append(network)
        activity.report("Training defenders and attackers", len(seen), 2 * size)
        if len(seen) == 2 * size:
            return [own[1:] for own in found]
    raise RunError(
        f"Only {len(seen) // 2} strategies a side differ on this graph. Give a smaller size, or "
        "more nodes."
    )


def _request(game: AttackGraphGame, player: int, found: Population, seed: int) -> Request:
    rng = np.random.default_rng(seed)
    population = [[own[k] for k in rng.integers(len(own), size=_OPPONENTS)] for own in found]
    target = Target(tuple(rng.dirichlet(np.ones(_OPPONENTS), size=2)))
    return Request(game, player, target, population, seed)


def _trained(learner: DQN, request: Request, key: str) -> NetworkPolicy:
    """Each strategy is cached by itself, so that an interrupted build goes on where it stopped."""
    with activity.listening(None):
        return learner.load(
            cached("strategy", key, lambda: learner.save(learner(request).strategy))
        )


def _behaviour(game: AttackGraphGame, player: int, network: NetworkPolicy) -> bytes:
    """Payoffs against random play with fixed luck, which duplicates have in common."""
    population = [[network if seat == player else UNIFORM] for seat in range(2)]
    return game.simulate(population, np.zeros((_PROBE_EPISODES, 2), int), seed=0).tobytes()


def _mean_payoffs(game: AttackGraphGame, strategies: Population, samples: int, seed: int) -> Floats:
    size = len(strategies[0])
    payoffs = np.empty((2, size, size))
    tiles = np.split(np.arange(size), np.arange(_TILE, size, _TILE))
    for done, (row, column) in enumerate(np.ndindex(len(tiles), len(tiles)), start=1):
        cells = np.array([(i, j) for i in tiles[row] for j in tiles[column]])
        profiles = cells.repeat(samples, axis=0)
        played = game.simulate(strategies, profiles, derive_seed(seed, "payoffs", row, column))
        payoffs[:, *cells.T] = played.reshape(len(cells), samples, 2).mean(axis=1).T
        activity.report("Playing defenders against attackers", done, len(tiles) ** 2)
    return payoffs
