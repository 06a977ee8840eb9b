"""The league: self-play whose temperature follows its regret, and an answer chosen by responses."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import ClassVar, cast

import numpy as np

from sparring.core.arrays import Arrays, prefixed, within
from sparring.core.failures import failures_named
from sparring.core.protocols import Game, Progress, Solver, trait
from sparring.core.table import PayoffTable
from sparring.core.target import Target, normalised, pure_mixtures, seat_by_seat, uniform_mixtures
from sparring.games.environment import Stepped
from sparring.games.teams import teams_of
from sparring.learning.config import PPOConfig
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.learning.selfplay.hyperparameters import Hyperparameters
from sparring.learning.selfplay.mirror_descent import MirrorDescent
from sparring.learning.selfplay.regrets import Regrets
from sparring.learning.selfplay.seating import Seating
from sparring.learning.stored import load_policy, save_policy
from sparring.methods.loop.method import Newcomer, Round
from sparring.methods.loop.run import Run
from sparring.methods.playoff import GREEDY, greedy_copies, playoff
from sparring.methods.rounds import blend, mean_of, newest, schedule
from sparring.oracles.learner import spaces_in
from sparring.oracles.ppo import PPO
from sparring.solvers.contract import solve_checked
from sparring.solvers.rrd import RRD

_TEMPERATURE_SCALE = "heat"  # its name in a stored carry

_DAMPING = 1 / 3  # the ratio of the two regrets is noisy, and moves more than the temperature
_CHANGES = 1 / 1.4, 2.0  # of the temperature in a round. Too little of it does more harm

_LARGEST_TABLE = 128  # profiles
_FADING = 3  # the power of the share of the training that is left
_DOUBT = 4.0  # standard errors by which, at the end, an opponent must lead to be met


@dataclass(frozen=True)
class League(Hyperparameters):
    """Self-play with an adaptive temperature, averaged snapshots and a playoff.

    In each round, brief responses measure the mean of the late snapshots. Then the learner trains,
    against itself and against any players of `--against`. Its temperature falls if entropy caused
    its regret, and rises if circling did. In the last round, responses choose the answer.
    """

    solver: Solver | None = None
    """Says how often to meet the players of `--against`. By default, the run's."""

    default_steps: ClassVar[int] = 10_000_000
    takes_roles: ClassVar[bool] = True

    def __call__(self, run: Run) -> Round:
        closing = self.playoff if _may_circle(run) else self.short_playoff
        steps, span, last = schedule(run, self.rounds, closing)
        if last:
            exploit = partial(self._exploit, run, PPO)
            return playoff(run, self._finalists(run), exploit, steps, self)

        end, answer = run.steps + steps, self._answer(run)
        self._exploit(run, _Probe, answer, self.probing * steps)
        temperature_scale = float(run.carried.get(_TEMPERATURE_SCALE, 1))
        teacher = run.start if span[0] < self.imitation else None

        meeting = self.solver, self.least_share, self.table_share * steps, span[0]
        opponents = _meetings(run, answer, *meeting)
        game, (shards, lag, batch_share) = cast(Stepped, run.game), self._pipeline(run)
        learner = MirrorDescent(
            game,
            self,
            run.seed,
            span,
            temperature_scale,
            run.population,
            opponents,
            teacher,
            warm_started=run.start is not None,
            batch_share=batch_share,
            roles=run.roles,
            metered=self.most_heat > 1 and _may_circle(run),
        )
        if learned := within("learner", run.carried):
            learner.restore(learned)
        else:  # new, or stored in format 2, whose learner had another form
            learner.start_from(newest(run, "snapshot" if run.iteration else "start"))
        snapshots = run.train(learner, end - run.steps, self.snapshots, shards, lag)

        latest = snapshots[-len(run.roles.names) :]
        sharpened = greedy_copies(latest) if GREEDY in self.finalists else []
        temperature_scale = self._next_scale(temperature_scale, learner.regrets.take())
        carry = {_TEMPERATURE_SCALE: np.array(temperature_scale)}
        carry |= prefixed("learner", learner.to_arrays())
        return Round(answer, [*snapshots, *sharpened], answer, carry, last=False)

    def _next_scale(self, scale: float, regrets: Regrets) -> float:
        """Toward the temperature at which the two regrets have the ratio `circling`."""
        if not regrets.entropy:  # nothing was measured
            return scale
        allowed = self.circling * regrets.entropy
        excess = regrets.circling / allowed if allowed else math.inf
        scale *= np.clip(excess**_DAMPING, *_CHANGES)
        return float(np.clip(scale, 1 / self.most_heat, self.most_heat))

    def _pipeline(self, run: Run) -> tuple[int | None, int | None, float]:
        """The shards and the lag if they are not the run's, and the share of the usual batch.

        Stale weights make rivals circle more widely, which matters most in short games. There, two
        actors take turns with half a batch each, or else all wait while the learner learns.
        """
        if self.lag is not None or not _may_circle(run):
            return None, self.lag, 1.0
        if trait(run.game, "cheap_steps"):
            return None, 0, 1.0
        if run.episode_steps >= self.long_game:
            return None, None, 1.0
        if self.shards or self.batch or trait(run.game, "shards") > 1:
            return None, 0, 1.0
        return 1, 1, 0.5

    def _answer(self, run: Run) -> Target:
        return mean_of(run, "snapshot", self.averaging if _mixes(run) else 0)

    def _finalists(self, run: Run) -> dict[str, Target]:
        finalists = {"late": self._answer(run)}
        if _mixes(run):
            finalists["long"] = mean_of(run, "snapshot", self.long_averaging, self.recency)
        if all(any(each.kind == GREEDY for each in members) for members in run.members):
            finalists[GREEDY] = mean_of(run, GREEDY)
        named = {name: finalists[name] for name in self.finalists if name in finalists}
        return named or {"late": finalists["late"]}

    def _exploit(self, run: Run, kind: type[PPO], profile: Target, steps: float) -> list[Newcomer]:
        """Responses that start from the learner's weights."""
        network = self.network or Seating.of(cast(Stepped, run.game), self).models[0].network
        oracle = kind(network=network, memory=self.memory)
        return run.respond(oracle, profile, start=newest(run, "snapshot"), steps=steps)

    def check(self, game: Game) -> None:
        """Refuse a game that is not played in steps, or that the network cannot read."""
        spaces_in(game, type(self).__name__.lower())
        for model in Seating.of(cast(Stepped, game), self).models:
            model.check()

    def save(self, strategy: NetworkPolicy) -> Arrays:
        """A network as plain arrays."""
        return save_policy(strategy)

    def load(self, arrays: Arrays) -> NetworkPolicy:
        """The network that `save` stored."""
        return load_policy(arrays, cast(Network | None, self.network))


class _Probe(PPO):
    """PPO in fewer and larger batches, which is enough to see a large gain."""

    @property
    def config(self) -> PPOConfig:
        return replace(super().config, batch_size=256, epochs=2, batches=10, fewest_updates=6)


def _mixes(run: Run) -> bool:
    """With perfect information snapshots are greedy, so no temperature or mean helps them."""
    return not trait(run.game, "perfect_information")


def _may_circle(run: Run) -> bool:
    """Whether players who mix have rivals. Among partners, a policy changes only by progress."""
    return _mixes(run) and len(teams_of(run.game)) > 1


def _meetings(
    run: Run, answer: Target, solver: Solver | None, least: float, steps: float, done: float
) -> tuple[Target, float] | None:
    """The mix of `run.opponents` to meet, and the share of episodes for it. Payoffs get `steps`.

    Each is met as often as the solver's target says, and all at least in the share `least`. Leaning
    toward a player who is already beaten leaves weaknesses. So as the training is `done`, that
    share and the target's regularisation fade, and an opponent must lead by more than the noise.
    """
    if not (opponents := list(run.opponents.values())):
        return None
    entrants, players = [answer, *opponents], run.game.players
    shape = (len(entrants),) * players
    weights, fading = uniform_mixtures(shape), (1 - done) ** _FADING
    least *= fading
    if not run.iteration:  # random play loses to anybody, which says nothing of the learner
        weights = pure_mixtures(shape, (0,) * players)
    elif len(entrants) ** players <= _LARGEST_TABLE:
        cells = list(map(seat_by_seat, product(entrants, repeat=players)))
        means, errors = run.payoffs(cells, steps)
        noise = np.sqrt(np.mean(errors**2))
        handicap = _DOUBT * done * noise * (np.indices(shape) > 0)
        table = PayoffTable(means.T.reshape(players, *shape) - handicap)
        progress = Progress(run.iteration, [0.0], False, fading * float(noise), seed=run.seed)
        with failures_named(f"Iteration {run.iteration}, the solver"):
            weights = solve_checked(solver or RRD(), table, progress).mixtures
    met = [least / len(opponents) + (1 - least) * row[1:] for row in weights]
    return blend(opponents, list(map(normalised, met))), float(np.mean([row.sum() for row in met]))
