"""The built-in games against OpenSpiel's, and the time to build each board's matrix."""

import os
import time

import numpy as np
import pyspiel

from benchmarks.harness import best_time, duration, empty_cache, print_table, speed_row
from sparring.api.populations.boards import population
from sparring.core.protocols import UNIFORM
from sparring.games.builtin.bargaining import Bargaining
from sparring.games.builtin.boards import rules
from sparring.games.builtin.boards.agents import MCTS, play_games
from sparring.games.openspiel.environment import OpenSpielGame

PLAYOUTS, GAMES, EPISODES = 100, 10, 2000
BOARDS = {"connect_four": rules.CONNECT_FOUR, "go(board_size=4,komi=6.5)": rules.GO}


def mcts_row(name: str) -> list[str]:
    game = pyspiel.load_game(name)
    rollouts = pyspiel.RandomRolloutEvaluator(1, 0)
    bots = [pyspiel.MCTSBot(game, rollouts, 2, PLAYOUTS, 100, False, s, False) for s in (0, 1)]
    agents = np.array([(MCTS, PLAYOUTS, seed) for seed in range(2 * GAMES)])
    return speed_row(
        f"{GAMES} games of {name}, MCTS with {PLAYOUTS} playouts",
        best_time(
            lambda: [pyspiel.evaluate_bots(game.new_initial_state(), bots, 0) for _ in range(GAMES)]
        ),
        best_time(lambda: play_games(BOARDS[name], agents[:GAMES], agents[GAMES:])),
    )


def bargaining_row() -> list[str]:
    random_play = ([[UNIFORM]] * 2, np.zeros((EPISODES, 2), int), 0)
    theirs, ours = OpenSpielGame(pyspiel.load_game("bargaining")), Bargaining()
    return speed_row(
        f"{EPISODES:,} random negotiations, with observations",
        best_time(lambda: theirs.simulate(*random_play)),
        best_time(lambda: ours.simulate(*random_play)),
    )


def build_row(game: str) -> list[str]:
    began = time.process_time()
    population(game)
    return [game, duration(time.process_time() - began)]


def main() -> None:
    rows = [*map(mcts_row, BOARDS), bargaining_row()]
    print_table("Built-in games", ["job", "OpenSpiel", "Sparring", "ratio"], rows)
    with empty_cache() as empty:
        os.environ["SPARRING_CACHE"] = empty
        builds = map(build_row, ("hex", "misere_tic_tac_toe", "connect_four", "go"))
        print_table("Building a matrix of 300 agents", ["game", "CPU time"], builds)


if __name__ == "__main__":
    main()
