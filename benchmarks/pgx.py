"""Episodes of one game through Pgx and through OpenSpiel, with network policies."""

import time

import numpy as np

from benchmarks.harness import duration, print_table, speed_row
from sparring.api.catalog.sources import find_game, playable
from sparring.core.protocols import Game
from sparring.core.steps import counting_steps
from sparring.learning.model import Model
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.mlp import MLP
from sparring.learning.policy import NetworkPolicy

REPEATS = 7


def seconds_a_move(game: Game, episodes: int, seed: int) -> float:
    """CPU time, on all threads. The networks have the learners' default size."""
    rng, population = np.random.default_rng(seed), []
    for spaces in game.spaces:
        model = Model.of(MLP(), spaces)
        parameters = model.init(spaces.actions, rng)
        output = Dense.new(len(parameters.output.weights), spaces.actions, rng)
        population.append([NetworkPolicy(model, parameters._replace(output=output), "softmax")])
    began = time.process_time()
    with counting_steps() as counter:
        game.simulate(population, np.zeros((episodes, game.players), int), seed)
    return (time.process_time() - began) / counter.steps


def rows(name: str) -> list[list[str]]:
    games = [playable(find_game(spec), "never") for spec in (name, f"pgx:{name}")]
    began = time.process_time()
    seconds_a_move(games[1], 1, 0)
    table = [[f"{name}: compiling, once", "", duration(time.process_time() - began), ""]]
    for episodes in (8192, 1000, 256):
        timings = [[seconds_a_move(g, episodes, seed) for g in games] for seed in range(REPEATS)]
        job = f"{name}: a move, in {episodes:,} episodes"
        table.append(speed_row(job, *np.median(timings, axis=0)))
    return table


def main() -> None:
    print_table("Pgx", ["job", "through OpenSpiel", "through Pgx", "ratio"], rows("connect_four"))


if __name__ == "__main__":
    main()
