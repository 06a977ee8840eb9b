"""The cost of a step in OpenSpiel's games, and the order of `play`'s levels."""

import random
import time

import numpy as np
import pyspiel
from open_spiel.python import rl_environment

import sparring
from benchmarks.harness import duration, print_table
from sparring.api.play import LEVELS
from sparring.core.policy import draw
from sparring.evaluation.matches import Match, play_match
from sparring.evaluation.policies import Answer
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.players import Blundering
from sparring.games.tree.game import TreeGame

STEPPED = ("hearts", "gin_rummy", "hanabi", "backgammon", "universal_poker", "phantom_ttt")
TRAINED = ("leduc_poker", "connect_four", "phantom_ttt")
EPISODES, REPEATS, STEPS, GAMES = (16, 128), 5, 300_000, 10_000


def our_step(game: OpenSpielGame, episodes: int) -> float:
    """The CPU time of a step in random play, without that of choosing the actions."""
    rng, steps, began = np.random.default_rng(0), 0, time.process_time()
    batch = game.among_learners(episodes, 0)
    while turns := batch.turns():
        paused = time.process_time()
        actions = [draw(turn.legal, rng) for turn in turns]
        steps, began = steps + sum(map(len, actions)), began + time.process_time() - paused
        batch.step(actions)
    return (time.process_time() - began) / steps


def their_step(environment: rl_environment.Environment) -> float:
    rng, steps, began = random.Random(0), 0, time.process_time()
    for _ in range(EPISODES[0]):
        seen = environment.reset()
        while not seen.last():
            legal = seen.observations["legal_actions"][seen.observations["current_player"]]
            seen, steps = environment.step([rng.choice(legal)]), steps + 1
    return (time.process_time() - began) / steps


def step_row(name: str) -> list[str]:
    game, peer = OpenSpielGame(pyspiel.load_game(name)), rl_environment.Environment(name)
    theirs = min(their_step(peer) for _ in range(REPEATS))
    ours = [min(our_step(game, count) for _ in range(REPEATS)) for count in EPISODES]
    return [f"`{name}`", *map(duration, (theirs, *ours)), f"{theirs / ours[-1]:.1f}×"]


def level_row(name: str) -> list[str]:
    result = sparring.run(name, steps=STEPS, audit=0, method="league")
    answer = Answer(result.game, result.population, result.solution).on_support()

    def at(level: str) -> Answer:
        def weakened(player: int, strategy: object) -> Blundering:
            if isinstance(answer.game, TreeGame):
                strategy = answer.game.as_player(player, strategy)
            return Blundering(strategy, LEVELS[level])

        population = [[weakened(i, x) for x in each] for i, each in enumerate(answer.population)]
        return Answer(answer.game, population, answer.target)

    pairs = (("medium", "easy"), ("hard", "medium"))
    matches = [play_match(Match(at(higher), at(lower), GAMES)) for higher, lower in pairs]
    cells = (f"{m.payoff:.2f} ({m.interval[0]:.2f} to {m.interval[1]:.2f})" for m in matches)
    return [f"`{name}`", *cells]


def main() -> None:
    header = ["game", "`rl_environment`", *(f"{count} episodes" for count in EPISODES), "ratio"]
    print_table("CPU time of a step", header, map(step_row, STEPPED))
    header = ["game", "medium against easy", "hard against medium"]
    print_table("Levels", header, map(level_row, TRAINED))


if __name__ == "__main__":
    main()
