"""The default solver beside others, on games of several kinds. About two minutes."""

import numpy as np

import sparring
from benchmarks.harness import print_table

SOLVERS = ("rrd", "nash", "qre", "prd", "uniform")
_rng = np.random.default_rng(0)
GAMES = {
    **{
        f"`{name}`": name
        for name in (
            "leduc_poker",
            "kuhn_poker",
            "kuhn_poker(players=3)",
            "liars_dice(dice_sides=4)",
            "oshi_zumo(coins=5,size=2,horizon=4)",
            "sheriff",
            "first_sealed_auction",
            "colonel_blotto",
        )
    },
    "random zero-sum, 200 × 200": _rng.normal(size=(200, 200)),
    "random general-sum, 200 × 200": _rng.normal(size=(2, 200, 200)),
    "random general-sum, 10 × 10 × 10": _rng.normal(size=(3, 10, 10, 10)),
}


def rows():
    for label, game in GAMES.items():
        histories = [sparring.run(game, solver).history for solver in SOLVERS]
        regrets = [histories[0][0], *(history[-1] for history in histories)]
        yield label, *(f"{round(line.target_regret, 6):.3g}" for line in regrets)


def main():
    header = ["game", "start", *(f"`{solver}`" for solver in SOLVERS)]
    print_table("The target's regret at iteration 100, or where the run closed", header, rows())


if __name__ == "__main__":
    main()
