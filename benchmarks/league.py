"""The three methods at equal steps, the league beside OpenSpiel's NFSP, and what audits find.

`python -m benchmarks.league [PART...]` takes `nfsp`, `scaling`, `attack`, `audits` or the start of
a game's name. All of it takes over two hours. Runs are kept in `runs/league` and not repeated.
"""

import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel

import sparring
from benchmarks.harness import print_table
from sparring.evaluation.exact import exact_gains
from sparring.evaluation.matches import Match, play_match
from sparring.evaluation.opponents import opponent_of
from sparring.evaluation.policies import Answer
from sparring.studies.comparison import file_name

FOLDER = Path("runs/league")
SEEDS = (1, 2, 3)  # the defaults were tuned on seeds 0 and 11
METHODS = ("psro", "selfplay", "league")
WEAK = {"oracle": "dqn(episodes=3000)", "iterations": 6, "samples": 200}


class Trial(NamedTuple):
    game: str
    steps: int
    baseline_seeds: int = len(SEEDS)


TRIALS = (
    Trial("phantom_ttt", 10**7, 1),
    Trial("dark_hex(board_size=3)", 10**7, 1),
    Trial("liars_dice", 5 * 10**6, 1),
    Trial("leduc_poker", 10**7, 1),
    Trial("kuhn_poker(players=3)", 10**6),
    Trial("first_sealed_auction", 10**6),
    Trial("goofspiel(num_cards=4,imp_info=true,points_order=descending)", 10**6),
    Trial("sheriff", 10**6),
    Trial("connect_four", 2 * 10**7, 1),
)


def psro_options(steps):
    """The best that were found on seed 0. A small budget is better spent on more rounds."""
    episodes, samples = min(steps // 1000, 10_000), 700 if steps > 10**6 else 100
    return {"oracle": f"dqn(episodes={episodes})", "profiles": "adaptive", "samples": samples}


def directory_of(game, method, steps, seed):
    return FOLDER / file_name(f"{game} {method} {steps} {seed}")


def figures(game, method, steps, seed):
    """One run's true regret or its scores, its CPU time, and the share of steps on payoffs."""
    directory = directory_of(game, method, steps, seed)
    if not (kept := directory / "figures.json").exists():
        began = time.process_time()
        if (directory / "run.sqlite").exists():
            result = sparring.resume(directory)
        else:
            options = {"method": method, "steps": steps, "seed": seed}
            options |= psro_options(steps) if method == "psro" else {}
            result = sparring.run(game, audit=0, out=directory, **options)
        cost = {"seconds": time.process_time() - began, "steps": result.steps}
        cost["payoffs"] = result.spending.get("payoffs", 0) / result.steps
        kept.write_text(json.dumps(cost | strength(result)))
    return json.loads(kept.read_text())


def strength(result):
    answer = Answer(result.game, result.population, result.solution)
    if (gains := exact_gains(result.game, result.population, result.solution)) is not None:
        return {"regret": float(gains.sum())}
    if result.settings["game"].startswith("attack"):
        return attacks(result)
    opponents = {"mcts": "mcts(simulations=100)", "random": "random"}
    return {
        name: play_match(Match(answer, opponent_of(result.game, spec), games=1000)).score
        for name, spec in opponents.items()
    }


class Everything:
    """Makes every attack that is open to it."""

    def act(self, observations, legal):
        return np.where(legal[:, 1:].any(axis=1), legal[:, 1:].argmax(axis=1) + 1, 0)


def attacks(result, steps=2 * 10**6):
    """The attacker's payoff against each of two defenders, with its standard error."""
    (defenders, attackers), game = result.population, result.game
    alone = sparring.Target([np.ones(1)] * 2)
    request = sparring.Request(game, 1, alone, [["uniform"]] * 2, 0, steps=steps)
    response = sparring.PPO().respond(request, attackers[result.mixtures[1].argmax()]).strategy
    population = [[*defenders, "uniform"], [*attackers, response, Everything()]]
    payoffs = {}
    for defender, row in {"league's": None, "random": len(defenders)}.items():
        choices = {"league's": None, "response": len(attackers), "everything": len(attackers) + 1}
        for attacker, column in choices.items():
            profiles = result.solution.sample(np.random.default_rng(0), 1000)
            for player, index in enumerate((row, column)):
                if index is not None:
                    profiles[:, player] = index
            played = game.simulate(population, profiles, 0)[:, 1]
            error = played.std(ddof=1) / len(played) ** 0.5
            payoffs[f"{attacker} against {defender}"] = f"{played.mean():.0f} ± {error:.0f}"
    return payoffs


def cell(runs):
    if "regret" not in runs[0]:
        return ", ".join(f"{np.mean([run[k] for run in runs]):.1%}" for k in ("mcts", "random"))
    regrets = [run["regret"] for run in runs]
    spread = f" ({min(regrets):.3f} to {max(regrets):.3f})" * (len(runs) > 1)
    return f"{np.mean(regrets):.3f}{spread}"


def method_rows(trials):
    for game, steps, baseline_seeds in trials:
        league = [figures(game, "league", steps, seed) for seed in SEEDS]
        others = [
            [figures(game, method, steps, seed) for seed in SEEDS[:baseline_seeds]]
            for method in ("psro", "selfplay")
        ]
        seconds, payoffs = (np.mean([run[k] for run in league]) for k in ("seconds", "payoffs"))
        cells = [*map(cell, others), cell(league), f"{seconds:.0f} s", f"{payoffs:.1%}"]
        yield [f"`{game}`", f"{steps:,}", *cells]


def nfsp(steps=100_000):
    """OpenSpiel's JAX NFSP in Leduc, with the settings of its own example."""
    from open_spiel.python import policy, rl_environment
    from open_spiel.python.jax.nfsp import MODE, NFSP

    class Agent(NFSP):
        def _learn(self):  # OpenSpiel 2.0.2 fails here if it has not yet stored a transition
            return None if self._reservoir_buffer is None else super()._learn()

    env = rl_environment.Environment("leduc_poker")
    sizes = env.observation_spec()["info_state"][0], env.action_spec()["num_actions"]
    settings = {"reservoir_buffer_capacity": 2 * 10**6, "anticipatory_param": 0.1}
    settings |= {"replay_buffer_capacity": 2 * 10**5, "epsilon_start": 0.06, "epsilon_end": 0.001}
    agents = [Agent(i, *sizes, [128], allow_checkpointing=False, **settings) for i in range(2)]
    began, taken = time.process_time(), 0
    while taken < steps:
        moment = env.reset()
        while not moment.last():
            moment = env.step([agents[moment.current_player()].step(moment).action])
            taken += 1
        for agent in agents:
            agent.step(moment)
    seconds, game = time.process_time() - began, pyspiel.load_game("leduc_poker")
    table = policy.TabularPolicy(game)
    for row, state in enumerate(table.states):
        agent, seen = agents[state.current_player()], {"current_player": state.current_player()}
        seen["info_state"] = [state.information_state_tensor()] * 2
        seen["legal_actions"] = [state.legal_actions()] * 2
        with agent.temp_mode_as(MODE.AVERAGE_POLICY):
            moment = rl_environment.TimeStep(seen, None, None, None)
            table.action_probability_array[row] = agent.step(moment, is_evaluation=True).probs
    rows = [
        [
            "NFSP",
            f"{taken:,}",
            f"{taken / seconds:,.0f}",
            f"{sparring.evaluate(game, table).regret:.3f}",
        ]
    ]
    for budget in (steps, 10**7):
        run = figures("leduc_poker", "league", budget, SEEDS[0])
        rate = f"{run['steps'] / run['seconds']:,.0f}"
        rows.append(["league", f"{run['steps']:,}", rate, f"{run['regret']:.3f}"])
    print_table("Leduc beside NFSP", ["method", "steps", "steps a second", "regret"], rows)


def scaling():
    budgets = {"leduc_poker": 2_500_000, "liars_dice": 1_250_000, "kuhn_poker(players=3)": 250_000}
    rows = (
        [f"`{game}`", f"{steps:,}"]
        + [cell([figures(game, "league", k * steps, seed) for seed in SEEDS]) for k in (1, 4)]
        for game, steps in budgets.items()
    )
    print_table("The league's regret", ["game", "steps", "with those", "with four times"], rows)


def attack(steps=10**7):
    run = figures("attack_graph", "league", steps, SEEDS[0])
    rows = [[name, payoff] for name, payoff in run.items() if "against" in name]
    print_table(f"The attacker's payoff after {steps:,} steps", ["attacker", "payoff"], rows)


def audit_row(game, steps, strength):
    """A short run of PSRO is weak. The league's answer is strong; if perfect, take self-play's."""
    if strength == "strong":
        exact = figures(game, "league", steps, SEEDS[0])["regret"] < 1e-3
        run = game, "selfplay" if exact else "league", steps, SEEDS[0]
        figures(*run)
        directory = directory_of(*run)
    elif not (directory := directory_of(game, "weak", 0, SEEDS[0])).exists():
        sparring.run(game, out=directory, audit=0, seed=SEEDS[0], **WEAK)
    truth = sparring.evaluate(directory).regret
    found = sparring.evaluate(directory, learned=True, steps=steps // 5, seed=SEEDS[0])
    assert abs(found.steps / (steps // 5) - 1) < 0.02, found.steps
    audit = "{:.3f} ({:.3f} to {:.3f})".format(found.regret, *found.regret_interval)
    return [f"`{game}`", strength, f"{truth:.3f}", audit, f"{found.regret / truth:.0%}"]


def audits():
    header = ["game", "answer", "true regret", "found by a run's closing audit", "its share"]
    rows = (audit_row(*trial[:2], kind) for trial in TRIALS[:4] for kind in ("weak", "strong"))
    print_table("What the audit finds", header, rows)


def main(parts):
    trials = [trial for trial in TRIALS if not parts or trial.game.startswith(tuple(parts))]
    header = ["game", "steps", *METHODS, "league's CPU time", "on payoffs"]
    print_table("True regret at equal steps", header, method_rows(trials))
    for part in (nfsp, scaling, attack, audits):
        if not parts or part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
