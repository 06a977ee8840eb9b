"""Board games: the method lookahead against outside engines, against itself, and its speed.

`python -m benchmarks.boards [--short] [--workers N] [--seeds S...] -- [PART...]` takes the first
word of a trial's name, `speed` or `alphazero`. All of it trains three seeds for the stated minutes
on two workers, and takes many hours. `--short` trains for a number of steps in this process, and
plays fewer games. Runs and results are kept in `runs/boards` and not repeated.

It needs Debian's `gnubg` and `gnugo`, and skips the matches of whichever is missing. AlphaZero
needs the extra `bench`.
"""

import argparse
import json
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel

import sparring
from benchmarks.engines import gnubg, gnugo
from benchmarks.engines.four_for_three import ConnectFourForThree, mcts_for_three
from benchmarks.engines.gomoku import Gomoku, mcts_in_gomoku
from benchmarks.harness import print_table
from sparring.core.policy import choose
from sparring.core.protocols import UNIFORM
from sparring.core.steps import counting_steps
from sparring.evaluation.matches import Match, play_match
from sparring.evaluation.opponents import opponent_of
from sparring.evaluation.policies import seated
from sparring.games.players import Player, rows_of, take_seat
from sparring.studies.comparison import file_name

FOLDER = Path("runs/boards")
SEEDS = (1, 2, 3)  # the defaults were tuned on seed 0, in the first three games and 7 × 7 Hex
OWN_MCTS = {Gomoku: mcts_in_gomoku, ConnectFourForThree: mcts_for_three}
POSITIONS = Path(__file__).parent / "engines/connect_four_positions.json"


class Trial(NamedTuple):
    name: str
    game: object
    minutes: float
    short_steps: int
    simulations: int = 1000
    rollouts: int = 1000
    short_games: int = 30


TRIALS = (
    Trial("othello", "othello", 3, 12_000_000, 200),
    Trial("connect four", "connect_four", 10, 14_000_000, 2000, 10_000, 40),
    Trial("backgammon", "backgammon", 10, 60_000_000, 50, short_games=600),
    Trial("clobber", "clobber(rows=6,columns=6)", 3, 10_000_000, short_games=60),
    Trial("breakthrough", "breakthrough(rows=6,columns=6)", 3, 6_000_000),
    Trial("mancala", "mancala", 3, 6_000_000, short_games=60),
    Trial("dots and boxes", "dots_and_boxes(num_rows=4,num_cols=4)", 3, 6_000_000),
    Trial("pig for three", "pig(players=3,winscore=30)", 3, 2_000_000, short_games=120),
    Trial("four in a row for three", ConnectFourForThree, 3, 4_000_000, short_games=60),
    Trial("gomoku as a State", Gomoku, 3, 2_400_000, short_games=20),
    Trial("go", "go(board_size=9)", 30, 4_000_000, short_games=6),
)


@dataclass(frozen=True, eq=False)
class Opening(Player):
    """A strategy whose first move is random, so that no two games are alike."""

    strategy: object
    portable = False

    def sit(self, game, batch, player, episodes, seed):
        rng, begun = np.random.default_rng(seed), set()
        later = take_seat(self.strategy, game, batch, player, episodes, rng)

        def seat(turn):
            actions = choose(UNIFORM, game.spaces[player], turn.observations, turn.legal, rng)
            if (rows := np.isin(turn.episodes, list(begun))).any():
                actions[rows] = later(rows_of(turn, rows))
            begun.update(turn.episodes.tolist())
            return actions

        return seat


@dataclass(frozen=True)
class Entrant:
    """One seed of a trial. `share` is of the trial's training."""

    trial: Trial
    seed: int
    short: bool
    share: float = 1.0
    workers: int = 2

    @property
    def directory(self):
        budget = self.trial.short_steps if self.short else self.trial.minutes
        name = f"{self.trial.name} {self.share * budget:.10g} {self.seed}"
        return FOLDER / file_name(name if self.short else f"{name} on {self.workers}")

    def kept(self, name, measure):
        """A figure, which is measured only once."""
        path = self.directory / "figures.json"
        if name not in (json.loads(path.read_text()) if path.exists() else {}):
            figure = measure()
            path.write_text(
                json.dumps((json.loads(path.read_text()) if path.exists() else {}) | {name: figure})
            )
        return json.loads(path.read_text())[name]

    def seconds(self):
        """Of this process's CPU, for all of the training. That leaves out any workers."""
        return self.kept("seconds", self._train)

    def strategies(self, simulations=0):
        return sparring.load(self.result(), simulations=simulations).sample()

    def result(self):
        self.seconds()
        return sparring.read_run(self.directory, game=self._game)

    def score(self, simulations, name, opponent, games, opening=True):
        """The share of the points against `opponent()`, which gives a strategy for each seat."""

        def measure():
            game = self.result().game
            wrapped = (lambda each: [Opening(each)]) if opening else (lambda each: [each])
            sides = (self.strategies(simulations), opponent())
            answers = [seated(game, list(side), lambda _, __, s: wrapped(s)) for side in sides]
            return play_match(Match(*answers, games, self.seed)).score

        return self.kept(f"{simulations} simulations, {games} games against {name}", measure)

    def _train(self):
        """An interrupted run goes on, and the time that it lost still counts."""
        trial, began, log = self.trial, sum(os.times()[:4]), self.directory / "seconds.txt"
        budget = {"minutes": self.share * trial.minutes, "workers": self.workers}
        budget = {"steps": round(self.share * trial.short_steps)} if self.short else budget
        try:
            if self.directory.exists():
                sparring.resume(self.directory, game=self._game, workers=budget.get("workers"))
            else:
                sparring.run(trial.game, seed=self.seed, audit=0, out=self.directory, **budget)
        finally:
            with log.open("a") as file:
                print(sum(os.times()[:4]) - began, file=file)
        return sum(map(float, log.read_text().split()))

    @property
    def _game(self):
        """A run directory never imports a class by itself."""
        return None if isinstance(self.trial.game, str) else self.trial.game


def against_outsiders(entrant):
    """Scores by the opponent's name."""
    trial = entrant.trial
    games = trial.short_games * (1 if entrant.short else 4)
    score = partial(entrant.score, trial.simulations)
    if trial.name == "backgammon":
        if not gnubg.PROGRAM:
            return {}
        with gnubg.gnu_backgammon() as engine:
            return {
                f"gnubg at 0 ply, {games} games": score("gnubg", lambda: [engine] * 2, games, False)
            }
    if trial.name == "go":
        engines = {"GNU Go": gnugo.GnuGo()} if gnugo.PROGRAM else {}
        return {
            f"{k}, {games} games": score(k, lambda e=e: [e] * 2, games, False)
            for k, e in engines.items()
        }
    mcts = OWN_MCTS.get(trial.game, f"mcts(simulations={trial.rollouts})")

    def opponent():
        return [each for [each] in opponent_of(entrant.result().game, mcts).population]

    return {f"MCTS with {trial.rollouts:,} rollouts, {games} games": score("mcts", opponent, games)}


def is_perfect(outcomes, move):
    return outcomes[move] == max(outcome for outcome in outcomes if outcome is not None)


def perfect_moves(entrant, simulations):
    """The share of the solved positions of Connect Four in which the move keeps the outcome."""
    agent, game = (
        sparring.load(entrant.result(), simulations=simulations),
        pyspiel.load_game("connect_four"),
    )
    bots, right = [agent.bot(0), agent.bot(1)], []
    for moves, outcomes in json.loads(POSITIONS.read_text()).items():
        state = game.new_initial_state()
        for column in moves:
            state.apply_action(int(column))
        bots[len(moves) % 2].restart()
        right.append(is_perfect(outcomes, bots[len(moves) % 2].step(state)))
    return float(np.mean(right))


def figures(entrant):
    """All that is measured of one seed, by name."""
    trial, games = entrant.trial, 100 if entrant.short else 400
    found = {
        f"{trial.simulations:,} simulations against {k}": v
        for k, v in against_outsiders(entrant).items()
    }
    if trial.game == "connect_four":
        for count in (0, 2000):
            name = f"perfect moves with {count:,} simulations"
            found[name] = entrant.kept(name, partial(perfect_moves, entrant, count))
    if entrant.short and entrant.seed != SEEDS[0]:
        return found
    quarter = replace(entrant, share=0.25)
    rivals = {
        "a quarter of the training, both with 20 simulations": (
            20,
            partial(quarter.strategies, 20),
        ),
        "itself, 200 simulations to 20": (200, partial(entrant.strategies, 20)),
    }
    return found | {
        f"against {k}": entrant.score(n, k, rival, games) for k, (n, rival) in rivals.items()
    }


def trial_rows(trial, seeds: Sequence[int], short, workers):
    entrants = [Entrant(trial, seed, short, workers=workers) for seed in seeds]
    seconds, measured = [each.seconds() for each in entrants], list(map(figures, entrants))
    cost = f"{np.mean(seconds):.0f} s of CPU" if short else f"{trial.minutes} min on {workers}"
    for name in measured[0]:
        each = [found[name] for found in measured if name in found]
        spread = f" ({min(each):.1%} to {max(each):.1%})" if len(each) > 1 else ""
        yield trial.name, cost, name, f"{np.mean(each):.1%}{spread}"


def speed_row(entrant, simulations=2000):
    """One tree at a time, from the first moves of a game, in CPU time."""
    game = entrant.result().game.original
    agent = sparring.load(entrant.result(), simulations=simulations)
    state, rng, states = game.new_initial_state(), np.random.default_rng(0), []
    while len(states) < 8:
        states += [] if state.is_chance_node() else [state.clone()]
        state.apply_action(rng.choice(state.legal_actions()))
    agent.bot(states[0].current_player()).step(states[0])  # loads the kernels
    began = time.process_time()
    with counting_steps() as counter:
        for each in states:
            agent.bot(each.current_player()).step(each)
    ours, began = counter.steps / (time.process_time() - began), time.process_time()
    rollouts = pyspiel.RandomRolloutEvaluator(1, 0)
    peer = pyspiel.MCTSBot(game, rollouts, 2, simulations, 1000, True, 0, False)
    visits = sum(peer.mcts_search(each).explore_count for each in states)
    theirs = visits / (time.process_time() - began)
    return entrant.trial.name, f"{theirs:,.0f}", f"{ours:,.0f}", f"{ours / theirs:.1f}×"


def alpha_zero_row(entrant, simulations=100, games=200):
    """Connect Four, after the same CPU time."""
    from benchmarks.engines.alpha_zero import trained_alpha_zero

    def opponent():
        player, played = trained_alpha_zero(entrant.seconds(), simulations, entrant.seed)
        positions = json.loads(POSITIONS.read_text())
        moves = player.moves([list(map(int, moves)) for moves in positions])
        right = np.mean(list(map(is_perfect, positions.values(), moves)))
        entrant.kept("the peer", lambda: [f"{played:,}", f"{right:.1%}"])
        return [player] * 2

    score = entrant.score(simulations, "Gumbel AlphaZero", opponent, games)
    ours = f"{perfect_moves(entrant, simulations):.1%}", simulations, games, f"{score:.1%}"
    return f"{entrant.seconds():.0f} s", *entrant.kept("the peer", None), *ours


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    parts, short, seeds = given.parts, given.short, given.seeds
    trials = [t for t in TRIALS if not parts or t.name in parts or t.name.split()[0] in parts]
    if trials:
        rows = (row for trial in trials for row in trial_rows(trial, seeds, short, given.workers))
        print_table("Board games", ["game", "training", "measure", "score"], rows)
    if not parts or "speed" in parts:
        timed = [t for t in TRIALS if t.name in ("othello", "connect four", "breakthrough")]
        rows = (speed_row(Entrant(trial, seeds[0], short)) for trial in timed)
        print_table("Simulations a second", ["game", "OpenSpiel's MCTS", "Sparring", "ratio"], rows)
    if not parts or "alphazero" in parts:
        header = ["CPU for each", "its games", "its perfect moves", "ours"]
        row = alpha_zero_row(Entrant(TRIALS[1], seeds[0], short=True))
        print_table("Gumbel AlphaZero", [*header, "simulations", "games", "our score"], [row])


if __name__ == "__main__":
    main()
