"""The learner of self-play: it trains every seat at once, and can go on for a whole run.

Each seat climbs its action values less a penalty on its log-probabilities, as in magnetic mirror
descent with a uniform magnet (Sokota et al., 2023). Three things let it learn from few episodes:

- A critic that is shown what every seat knows gives every seat's value of every action. Targets
  follow Retrace, so hidden cards and later random moves add little noise.
- The step is taken on the logits, so that an action that has fallen out of use can come back.
- Adam keeps no momentum, which would make the seats circle an equilibrium ever more widely.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints, prefixed, within
from sparring.core.protocols import Population, Strategy, trait
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.games.teams import teams_of
from sparring.learning.actors import FIRST_STD
from sparring.learning.adam import Adam
from sparring.learning.hyperparameters import Hyperparameters
from sparring.learning.net import Net
from sparring.learning.networks.layers import Dense
from sparring.learning.policy import Head, NetworkPolicy
from sparring.learning.rollouts import Others, Rollout, Rollouts, Shard
from sparring.learning.scaling import Scaling, check_loss, value_units
from sparring.learning.seating import Group, Seating
from sparring.learning.sparse import joined_columns
from sparring.learning.updates import Update

_BATCH_STEPS, _BATCH_EPISODES = 8192, (16, 256)  # the default batch, and its bounds
_RECENTRING = 16  # batches
_OUTGROWN, _REGROWN = 4.0, 1.5  # the spread of targets before the units are enlarged, and after
_SOFTEST = 0.5  # the least factor on the logits when imitation ends


class MirrorDescent:
    """A `Learner` for one part of a run's training. Its first batch only sets its units.

    Args:
        game: A game that is played in steps.
        options: A `League` or a `SelfPlay`, whose options it takes.
        seed: Decides its first weights and the order of its updates.
        span: The shares of all the training that are done before this part and after it.
        heat: A factor on the temperature.
        population: The strategies that the next two are over.
        opponents: A profile to play against, and the share of the episodes in which to do so.
        teacher: A profile to imitate at first, unless the learner starts from its networks.
        started: Whether the training began from another player, whose skill is worth keeping.
    """

    def __init__(
        self,
        game: Stepped,
        options: Hyperparameters,
        seed: int,
        span: tuple[float, float] = (0.0, 1.0),
        heat: float = 1.0,
        population: Population = (),
        opponents: tuple[Target, float] | None = None,
        teacher: Target | None = None,
        started: bool = False,
    ) -> None:
        self._game, self._options, self._seed = game, options, seed
        self._span, self._heat, self._has_teacher = span, heat, teacher is not None
        self.batch_share = 1.0  # of the default batch
        self._started, self._taught, self._paid_partners = started, False, False
        self._seating = seating = Seating.of(game, options)
        met = None if opponents is None else Others.of(population, *opponents)
        imitated = None if teacher is None else Others.of(population, teacher)
        self.collector = Rollouts(game, seating, met, imitated)
        self._log_std = {
            str(seat): np.full(model.spaces.actions, math.log(FIRST_STD), np.float32)
            for seat, model in enumerate(seating.models)
        }
        self._std_adam, self._starts = Adam(self._log_std, 0.0), dict[Group, list[NetworkPolicy]]()
        self._units = np.array([np.zeros(game.players), np.ones(game.players)])  # base and unit
        self._lengths, self._batches = np.ones(game.players), 0  # each seat's decisions an episode

    @property
    def spread(self) -> float:
        """The sum of the players' units, which begin as the spreads of their first returns."""
        return float(self._units[1].sum())

    def start_from(self, policies: Sequence[Strategy]) -> None:
        """Take these networks' weights, in each group whose seats share a network that fits."""
        for group in self._seating.groups:
            first, *_ = found = [policies[seat] for seat in group.seats]
            if all(group.model.takes(each) and each.shares_network(first) for each in found):
                self._starts[group] = found
        self._has_teacher &= len(self._starts) < len(self._seating.groups)

    def batch(self, length: float) -> int:
        usual = int(np.clip(round(_BATCH_STEPS / length), *_BATCH_EPISODES))
        return self._options.batch or math.ceil(self.batch_share * min(usual, self._game.batch))

    def weights(self, done: float) -> Arrays:
        options, brevity = self._options, self._brevity
        explored = np.minimum(options.explored * brevity, 1) * self._caution
        exploration = options.exploration * 0.5 ** self._overall(done) * explored
        teaching = self._has_teacher and self._overall(done) < options.imitation
        plain = teaching or not self._batches
        trace = options.trace ** (1 if self._paid_partners else min(brevity.min(), 1))
        # Partners who always lose what they gain would have no gradient, and learn to do nothing.
        left = (1 - self._overall(done)) * self._paid_partners
        return self._played() | {
            "alone": np.array(not self._batches),  # other players would change the units
            "teaching": np.array(teaching and self._batches > 0),
            "exploration": exploration * (not plain),
            "trace": np.array(trace if self._batches else 1.0),
            "discount": np.array(1 - (1 - options.discount) * left**2),
            "lenience": np.array(np.clip(2 - 2 * (1 - left) / options.lenience, 0, 1)),
            "horizon": np.array(self._lengths.sum()),
        }

    def learn(self, shards: Sequence[Shard], done: float, share: float) -> Mapping[str, float]:
        """Learn from each decision about once."""
        if not (rollouts := [each.rollout for each in shards if each.rollout is not None]):
            return {}
        rollout, taught = Rollout(*joined_columns(rollouts)), shards[0].taught
        seated = np.sum([each.seated for each in shards], axis=0)
        decisions = np.bincount(rollout.seats, minlength=self._game.players)
        lengths = np.where(seated, np.maximum(decisions / np.maximum(seated, 1), 1), self._lengths)
        self._batches += 1
        if self._batches == 1:
            paid = any(each.paid_on_the_way for each in shards)
            self._paid_partners = paid and len(teams_of(self._game)) == 1
            self._begin(rollout, lengths)
            return {}
        if (shards[0].unit != self._units[1]).any() or self._outgrows_units(rollout, shards):
            return {}
        rng, done = np.random.default_rng([self._seed, self._batches]), self._overall(done)
        options, reports = self._options, list[tuple[float, float]]()
        temperature = self._heat * self._caution * options.temperature * options.cooling**done
        if self._taught and not taught:
            self._soften()
        self._taught = taught
        passes = options.rehearsals if taught else 1
        for group in self._seating.groups:
            rows = np.flatnonzero(np.isin(rollout.seats, group.seats))
            brevity = min(float(self._brevity[list(group.seats)].mean()), 1)
            rate = self._rate(done, brevity, taught)
            centred = brevity < 1  # short games gained nothing by it
            if centred and len(rows) and not self._batches % _RECENTRING:
                self._recentre(group, rollout, rows[::3])
            parts = self._seating, group, self._nets, self._std_adam, rollout, options
            regularisers = brevity * temperature, brevity * options.floor
            update = Update(*parts, rate, *regularisers, taught, centred)
            shape = max(round(len(rows) / options.minibatch), 1), options.minibatch
            for _ in range(passes if len(rows) else 0):
                reports += map(update, np.resize(rng.permutation(rows), shape))
        self._lengths += 0.1 * (lengths - self._lengths)
        entropy, value_loss = np.mean(reports, axis=0).tolist()
        check_loss(value_loss)
        self._has_teacher &= not (taught and entropy < options.imitated)
        return {"entropy": entropy, "value_loss": value_loss, "temperature": temperature}

    def strategies(self) -> list[NetworkPolicy]:
        """With perfect information there is a pure equilibrium, and no reason to play at random."""
        discrete: Head = "greedy" if trait(self._game, "perfect_information") else "softmax"
        policies = []
        for seat, model in enumerate(self._seating.models):
            group = self._seating.group_of(seat)
            net, first = self._nets[group.actor], int(group.policy_block(np.array(seat)))
            parameters = net.parameters(slice(first, first + model.spaces.actions))
            head: Head = "continuous" if model.spaces.continuous else discrete
            policies.append(NetworkPolicy.trained(model, parameters, head, net.scaling))
        return policies

    def to_arrays(self) -> Arrays:
        arrays = self._played() | prefixed("adam log_std", self._std_adam.to_arrays())
        for name, net in self._nets.items():
            arrays |= prefixed(f"adam {name}", net.adam.to_arrays())
        arrays["has_teacher"], arrays["taught"] = map(np.array, (self._has_teacher, self._taught))
        arrays["paid_partners"] = np.array(self._paid_partners)
        return arrays | {"lengths": self._lengths.copy(), "batches": np.array(self._batches)}

    def restore(self, arrays: Arrays) -> None:
        self._nets = {}
        for name in self._seating.nets:
            self._nets[name] = Net.from_arrays(self._seating.model_of(name), within(name, arrays))
            self._nets[name].adam.restore(within(f"adam {name}", arrays))
        for seat, log_std in within("log_std", arrays).items():
            self._log_std[seat][:] = log_std
        self._std_adam.restore(within("adam log_std", arrays))
        self._units, self._lengths = arrays["units"].copy(), arrays["lengths"].copy()
        self._batches = int(arrays["batches"])
        self._has_teacher &= bool(arrays["has_teacher"])
        self._taught = bool(arrays.get("taught", False))
        self._paid_partners = bool(arrays.get("paid_partners", False))

    @cached_property
    def _nets(self) -> dict[str, Net]:
        return self._new_nets(
            [Scaling.none(each.inputs.observation) for each in self._seating.models]
        )

    @property
    def _brevity(self) -> Floats:
        """A policy that will be played greedily loses nothing by training with more randomness."""
        options, greedy = self._options, trait(self._game, "perfect_information")
        return (options.short_greedy_episode if greedy else options.short_episode) / self._lengths

    @property
    def _caution(self) -> float:
        """In a long episode, a little randomness at each move undoes much of a start's skill."""
        return min(float(self._brevity.mean()), 1) if self._started else 1.0

    def _soften(self) -> None:
        """A pupil that is sure of its teacher's moves would never try a better one."""
        for group in self._seating.groups:
            actor, spaces = self._nets[group.actor], group.model.spaces
            if not spaces.continuous:
                for part in actor.parameters(slice(len(group.seats) * spaces.actions)).output:
                    part *= max(self._caution, _SOFTEST)
            actor.adam = Adam(actor.weights, 0.0)  # as the moments were those of another loss

    def _rate(self, done: float, brevity: float, taught: bool) -> float:
        options = self._options
        first = options.learning_rate or 0.025 / math.sqrt(self._seating.width)
        kept = brevity ** (1 if self._started else 0.25) * (1 - done)
        return float(first * max(kept, taught * (1 - done / options.imitation)))

    def _outgrows_units(self, rollout: Rollout, shards: Sequence[Shard]) -> bool:
        """Enlarge the units if returns have outgrown them. Random play may hardly decide a game.

        Targets alone would also grow with a critic that has overshot.
        """
        earned = np.max([each.spread for each in shards], axis=0)
        spreads = np.minimum(rollout.targets.std(axis=0, dtype=float), earned)
        if not _OUTGROWN < spreads.max() < math.inf:
            return False
        factors = np.where(spreads > _OUTGROWN, spreads / _REGROWN, 1)
        self._units[1] *= factors
        for group in self._seating.groups:
            group.divide_values(self._nets[group.critic], factors)
        return True

    def _recentre(self, group: Group, rollout: Rollout, rows: Ints) -> None:
        """What the players see changes as they get better."""
        self._nets[group.actor].recentre(rollout.inputs.take(rows))
        if group.critic_model is not None:
            seen = rollout.inputs, rollout.actions, rollout.ages, rollout.times
            self._nets[group.critic].recentre(self._seating.joint_inputs(*seen, rows))

    def _overall(self, done: float) -> float:
        return self._span[0] + done * (self._span[1] - self._span[0])

    def _played(self) -> Arrays:
        arrays = {f"log_std/{seat}": each.copy() for seat, each in self._log_std.items()}
        for name, net in self._nets.items():
            arrays |= prefixed(name, net.to_arrays())
        return arrays | {"units": self._units.copy()}

    def _begin(self, rollout: Rollout, lengths: Floats) -> None:
        """With a critic of zeros and a trace of 1, the targets are the plain returns."""
        self._units = np.array([value_units(each) for each in rollout.targets.T.astype(float)]).T
        self._lengths, scalings = lengths, dict[int, Scaling]()
        for group in self._seating.groups:
            seen = rollout.inputs.take(np.flatnonzero(np.isin(rollout.seats, group.seats)))
            scalings |= dict.fromkeys(group.seats, Scaling.of(seen, group.model.inputs.observation))
        self._nets = self._new_nets([scalings[seat] for seat in sorted(scalings)])

    def _new_nets(self, scalings: Sequence[Scaling]) -> dict[str, Net]:
        nets = self._seating.new_nets(scalings, self._seed)
        for group, policies in self._starts.items():
            fresh, wanted = nets[group.actor].parameters().output, scalings[group.seats[0]]
            taken = [policy.for_training(wanted) for policy in policies]
            heads = [parameters.output for parameters, _ in taken]
            heads.append(Dense(*(part[..., len(heads) * len(heads[0].biases) :] for part in fresh)))
            head = Dense(*(np.concatenate(parts, axis=-1) for parts in zip(*heads, strict=True)))
            parameters, scaling = taken[0]
            nets[group.actor] = Net.of(group.model, parameters._replace(output=head), scaling)
        return nets
