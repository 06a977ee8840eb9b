"""The league without each of its rules, beside plain and well-tuned self-play.

`python -m benchmarks.ablations [GAME...]` takes the starts of games' names, and about 20 minutes.
"""

import sys
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

import sparring
from benchmarks.harness import print_table
from benchmarks.league import TRIALS
from sparring import PPO, League, SelfPlay
from sparring.evaluation.exact import exact_gains
from sparring.methods.playoff import playoff
from sparring.methods.rounds import schedule

STEPS, SEEDS = 10**6, (11, 12, 13)  # nothing was tuned on these
SLOW_TO_JUDGE = ("phantom", "dark_hex")
ALL_RULES = League(finalists=["long", "late", "greedy"])
ENDINGS = {
    "no long mean": {"finalists": ["late", "greedy"]},
    "no late mean": {"finalists": ["long", "greedy"]},
    "no greedy copy": {"finalists": ["long", "late"]},
    "no averaging": {"finalists": ["late", "greedy"], "averaging": 0},
}
TRAININGS = {
    "fixed temperature": replace(ALL_RULES, most_heat=1),
    "`selfplay`": SelfPlay(),
    "tuned self-play": SelfPlay(most_heat=3, probing=0.03, snapshots=5, finalists=["long"]),
}


@dataclass(eq=False)
class WithOtherEndings:
    """The league, which also holds the playoffs of variants that differ in nothing else."""

    answers: dict = field(default_factory=dict, init=False)

    def __call__(self, run):
        league = ALL_RULES
        steps, _, last = schedule(run, league.rounds, league.playoff)
        result = league(run)
        for name, options in ENDINGS.items() if last else ():
            variant = replace(league, **options)
            exploit = partial(variant._exploit, run, PPO)
            self.answers[name] = playoff(
                run, variant._finalists(run), exploit, steps, variant
            ).answer
        return result


def regrets(game, seed):
    """The exact regret of the league, of each other ending, and of each other training."""
    run = partial(sparring.run, game, steps=STEPS, seed=seed, audit=0)
    known = {}

    def regret(result, answer):
        key = id(result), np.concatenate(answer.mixtures).tobytes()
        if key not in known:
            known[key] = result, exact_gains(result.game, result.population, answer).sum()
        return known[key][1]

    league = run(method=(method := WithOtherEndings()))
    found = [regret(league, answer) for answer in (league.solution, *method.answers.values())]
    others = (run(method=method) for method in TRAININGS.values())
    return found + [regret(result, result.solution) for result in others]


def row(game):
    seeds = SEEDS[:1] if game.startswith(SLOW_TO_JUDGE) else SEEDS
    table = np.array([regrets(game, seed) for seed in seeds])
    league, *others = (f"{mean:.3f}" for mean in table.mean(axis=0))
    return [f"`{game}`", f"{league} ({table[:, 0].min():.3f} to {table[:, 0].max():.3f})", *others]


def main(starts):
    games = [t.game for t in TRIALS[:8] if not starts or t.game.startswith(tuple(starts))]
    header = ["game", "all rules", *ENDINGS, *TRAININGS]
    print_table(f"Mean exact regret after {STEPS:,} steps", header, map(row, games))


if __name__ == "__main__":
    main(sys.argv[1:])
