"""What episodes say of a profile: its payoffs, and how much a response gains over it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.failures import failures_named
from sparring.core.gains import Gains
from sparring.core.protocols import Request, trait
from sparring.core.seeds import derive_seed
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.learning.policy import NetworkPolicy
from sparring.loop.dispatch import Task
from sparring.loop.method import Newcomer
from sparring.loop.tasks import Context
from sparring.loop.work import RoundWork
from sparring.methods.learner import LastingLearner
from sparring.methods.members import Members, member_name
from sparring.oracles.dqn import DQN
from sparring.oracles.gains import payoffs_against, within_steps
from sparring.oracles.ppo import PPO

_MEASURING = 0.4  # of a response's steps


@dataclass(frozen=True, eq=False)
class Payoffs:
    """Each player's mean payoff under a profile, and its standard error."""

    means: Floats
    errors: Floats


def sampled_payoffs(work: RoundWork, profiles: Sequence[Target], steps: float) -> list[Payoffs]:
    """The payoffs of each of these mixed profiles, from about `steps` steps in all."""
    each = max(round(steps / work.allowance.episode_steps / len(profiles)), 2)
    seed = derive_seed(work.state.options.seed, len(work.state.history), len(work.samples), "draws")
    rng = np.random.default_rng(seed)
    drawn = np.concatenate([profile.sample(rng, each) for profile in profiles])
    distinct, rows, episodes = np.unique(drawn, False, True, True, axis=0)
    batch = work.sample(distinct, episodes)
    means = batch.means[rows.ravel()].reshape(len(profiles), each, -1)
    within = (batch.squares / episodes[:, None])[rows.ravel()].reshape(means.shape)
    errors = np.sqrt((means.var(axis=1) + within.mean(axis=1)) / (each - 1))
    return list(map(Payoffs, means.mean(axis=1), errors))


@dataclass(frozen=True, eq=False)
class Verdict:
    """The responses to a profile, what they gain over it, and their episodes of training."""

    responses: list[Newcomer]
    gains: Gains
    welfare: float
    episodes: int


class Challenge:
    """Responses to a profile, within `steps` steps in all.

    They start from the learner's weights, unless they are to start `afresh`.
    """

    def __init__(
        self,
        work: RoundWork,
        method: LastingLearner,
        profile: Target,
        steps: float,
        afresh: bool = False,
    ) -> None:
        self._work, self._method, self._profile = work, method, profile
        players = work.parts.game.players
        # With a constant sum, the total gain does not depend on the profile's own payoffs.
        self._constant_sum = bool(trait(work.parts.game, "constant_sum"))
        each = steps / (players + _MEASURING * (0.05 if self._constant_sum else 1))
        [self._payoffs] = sampled_payoffs(work, [profile], steps - players * each)
        latest = Members(work.state).latest().mixtures
        starts = [None if afresh else int(own.argmax()) for own in latest]
        self.tasks = [
            Task("responses", _respond, (method, player, profile, start, max(round(each), 2)))
            for player, start in enumerate(starts)
        ]

    def verdict(self, results: Sequence[dict[str, Any]], steps: int) -> Verdict:
        """From the results of `tasks`, which began when the run had taken `steps`."""
        own = self._payoffs
        means, errors = np.array([(each["payoff"], each["error"]) for each in results]).T
        if self._constant_sum:
            gains = Gains((float(means.sum() - own.means.sum()),), (math.hypot(*errors),))
        else:
            gains = Gains(
                tuple((means - own.means).tolist()), tuple(np.hypot(errors, own.errors).tolist())
            )
        responses = [
            Newcomer(player, self._method.load(each["policy"]), member_name("response", steps))
            for player, each in enumerate(results)
        ]
        episodes = sum(each["episodes"] for each in results)
        return Verdict(responses, gains, float(own.means.sum()), episodes)


def run_together(
    work: RoundWork, first: Sequence[Task], challenges: Sequence[Challenge]
) -> tuple[list[Any], list[Verdict]]:
    """The results of some tasks, and the verdicts of challenges that run beside them."""
    steps, tasks = work.steps, [task for challenge in challenges for task in challenge.tasks]
    results = iter(work.map([*first, *tasks], "training", "Training"))
    done = [next(results) for _ in first]
    return done, [each.verdict([next(results) for _ in each.tasks], steps) for each in challenges]


def _respond(
    context: Context,
    method: LastingLearner,
    player: int,
    profile: Target,
    start: int | None,
    steps: int,
) -> dict[str, Any]:
    """A task: train a response from the member `start` or afresh, and measure its payoff."""
    game, population = cast(Stepped, context.game), context.population
    training = round((1 - _MEASURING) * steps)
    request = Request(context.game, player, profile, population, context.seed, steps=training)
    model = method.models(game)[player]
    weights = None if start is None else population[player][start]
    kind = DQN if start is None and not model.spaces.continuous else PPO
    oracle = kind(network=method.network or model.network, memory=method.memory)
    rng = np.random.default_rng(derive_seed(context.seed, "gain"))
    with failures_named(f"Iteration {context.iteration}, the response of player {player + 1}"):
        response = oracle.respond(request, weights if isinstance(weights, NetworkPolicy) else None)
        batches = within_steps(
            steps - training,
            lambda count: payoffs_against(
                request, response.strategy, profile.sample(rng, count), rng
            ),
        )
        payoffs = np.concatenate(list(batches))
    return {
        "policy": method.save(response.strategy),
        "payoff": float(payoffs.mean()),
        "error": float(payoffs.std(ddof=1) / math.sqrt(len(payoffs))),
        "episodes": response.episodes,
    }
