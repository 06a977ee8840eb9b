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
from sparring.core.policy import Float32Array
from sparring.core.protocols import Population, Strategy, trait
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.learning import losses
from sparring.learning.actors import FIRST_STD
from sparring.learning.adam import Adam
from sparring.learning.hyperparameters import Hyperparameters
from sparring.learning.net import Net
from sparring.learning.networks.layers import Dense
from sparring.learning.policy import Head, NetworkPolicy
from sparring.learning.rollouts import Others, Rollout, Rollouts
from sparring.learning.scaling import Scaling, check_loss, value_units
from sparring.learning.seating import Group, Seating
from sparring.learning.sparse import Rows, joined_columns

_BATCH_STEPS, _BATCH_EPISODES = 8192, (16, 256)  # the default batch, and its bounds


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
        teacher: A profile to imitate in this part, in place of self-play.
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
    ) -> None:
        self._game, self._options, self._seed = game, options, seed
        self._span, self._heat, self._imitating = span, heat, teacher is not None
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
        """The sum of the standard deviations of the players' first returns."""
        return float(self._units[1].sum())

    def start_from(self, policies: Sequence[Strategy]) -> None:
        """Take these networks' weights, in each group whose seats share a network that fits."""
        for group in self._seating.groups:
            first, *_ = found = [policies[seat] for seat in group.seats]
            if all(group.model.takes(each) and each.shares_network(first) for each in found):
                self._starts[group] = found

    def batch(self, length: float) -> int:
        usual = int(np.clip(round(_BATCH_STEPS / length), *_BATCH_EPISODES))
        return self._options.batch or min(usual, self._game.batch)

    def weights(self, done: float) -> Arrays:
        options, brevity = self._options, self._brevity
        exploration = (
            options.exploration * 0.5 ** self._overall(done) * np.minimum(0.4 * brevity, 1)
        )
        plain = self._imitating or not self._batches
        return self._played() | {
            "exploration": exploration * (not plain),
            "trace": np.array(options.trace ** min(brevity.min(), 1) if self._batches else 1.0),
            "horizon": np.array(self._lengths.sum()),
            "discount": np.array(1 - (1 - options.discount) * (1 - self._overall(done))),
        }

    def learn(
        self, shards: Sequence[tuple[Rollout | None, Ints]], done: float, share: float
    ) -> Mapping[str, float]:
        """Learn from each decision about once."""
        if not (rollouts := [rollout for rollout, _ in shards if rollout is not None]):
            return {}
        rollout, seated = Rollout(*joined_columns(rollouts)), sum(each for _, each in shards)
        decisions = np.bincount(rollout.seats, minlength=self._game.players)
        lengths = np.where(seated, np.maximum(decisions / np.maximum(seated, 1), 1), self._lengths)
        self._batches += 1
        if self._batches == 1:
            self._begin(rollout, lengths)
            return {}
        rng, done = np.random.default_rng([self._seed, self._batches]), self._overall(done)
        options, reports = self._options, list[tuple[float, float]]()
        rate = (options.learning_rate or 0.025 / math.sqrt(self._seating.width)) * (1 - done)
        temperature = self._heat * options.temperature * options.cooling**done
        for group in self._seating.groups:
            rows = np.flatnonzero(np.isin(rollout.seats, group.seats))
            cooled = temperature * min(float(self._brevity[list(group.seats)].mean()), 1)
            updates = max(round(len(rows) / options.minibatch), 1) if len(rows) else 0
            for picked in np.resize(rng.permutation(rows), (updates, options.minibatch)):
                reports.append(self._update(group, rollout, picked, rate, cooled))
        self._lengths += 0.1 * (lengths - self._lengths)
        entropy, value_loss = np.mean(reports, axis=0).tolist()
        check_loss(value_loss)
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

    @cached_property
    def _nets(self) -> dict[str, Net]:
        return self._new_nets(
            [Scaling.none(each.inputs.observation) for each in self._seating.models]
        )

    @property
    def _brevity(self) -> Floats:
        """A policy that will be played greedily loses nothing by training with more randomness."""
        greedy = trait(self._game, "perfect_information")
        return self._options.short_episode * (3 if greedy else 1) / self._lengths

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

    def _update(
        self, group: Group, rollout: Rollout, rows: Ints, rate: float, temperature: float
    ) -> tuple[float, float]:
        """One step of the group's nets. Returns the policy's entropy and the critic's loss."""
        actor, critic, seats = (
            self._nets[group.actor],
            self._nets[group.critic],
            rollout.seats[rows],
        )
        features, pullback = actor.differentiate(rollout.inputs.take(rows))
        legal = rollout.behaviour.take(rows).shifted(group.policy_block(seats))
        outputs = actor.outputs(features, legal)
        step = self._gaussian_step if group.model.spaces.continuous else self._logit_step
        gradient, entropy = step(rollout, rows, legal, outputs, rate, temperature)
        by_features = actor.head_back(features, legal.holding(gradient / len(rows)))
        if critic is not actor:
            pullback(by_features)
            actor.adam.step(rate)
            joint = self._seating.joint_inputs(*rollout[1:5], rows)
            features, pullback = critic.differentiate(joint)
            by_features[:] = 0
        parts = [np.full(len(rows), group.state_output)]
        if not group.model.spaces.continuous:
            parts.append(rollout.actions.columns[rollout.actions.starts[rows]])
        columns = group.value_blocks(seats)[:, :, None] + np.array(parts).T[:, None]
        wanted = Rows.grid(columns.reshape(len(rows), -1))
        values = critic.outputs(features, wanted).reshape(columns.shape).sum(axis=2)
        errors = (values - rollout.targets[rows]).ravel()
        by_values = critic.head_back(
            features, wanted.holding((2 / len(errors) * errors).repeat(len(parts)))
        )
        pullback(by_values + by_features if critic is actor else by_values)
        critic.adam.step(rate)
        return entropy, float(errors @ errors) / len(errors)

    def _logit_step(
        self,
        rollout: Rollout,
        rows: Ints,
        legal: Rows,
        logits: Float32Array,
        rate: float,
        temperature: float,
    ) -> tuple[Float32Array, float]:
        log_probs, options = losses.log_softmax(legal.starts, logits), self._options
        entropy = float(losses.entropies(legal, log_probs).mean())
        if self._imitating:  # the gradient of the cross-entropy
            return np.exp(log_probs) - legal.values, entropy
        values = rollout.values.take(rows).values
        gradient = losses.logit_step(
            legal, log_probs, values, temperature, options.floor, options.push
        )
        return gradient * losses.spread_over(legal, rollout.weights[rows]), entropy

    def _gaussian_step(
        self,
        rollout: Rollout,
        rows: Ints,
        legal: Rows,
        outputs: Float32Array,
        rate: float,
        temperature: float,
    ) -> tuple[Float32Array, float]:
        """PPO's step. Actions are clipped, so a spread over 1 earns no more entropy."""
        means, seats = outputs.reshape(len(rows), -1), rollout.seats[rows]
        actions = rollout.actions.take(rows).values.reshape(means.shape)
        log_std = np.array([self._log_std[str(seat)] for seat in seats.tolist()])
        entropy = (
            float(log_std.sum(axis=1).mean()) + means.shape[1] * math.log(2 * math.pi * math.e) / 2
        )
        if self._imitating:
            return 2 * (means - actions).ravel(), entropy
        log_probs, weights = losses.log_density(means, log_std, actions), rollout.weights[rows]
        old = rollout.log_probs[rows], rollout.advantages[rows]
        slopes = weights * losses.clipped_surrogate(log_probs, *old, self._options.clip)
        by_means, by_std = losses.through_gaussian(means, log_std, actions, slopes)
        by_std -= temperature * weights[:, None] * (log_std < 0)
        for seat in np.unique(seats):
            self._std_adam.gradients[str(seat)].dense()[:] = by_std[seats == seat].sum(0) / len(
                rows
            )
        self._std_adam.step(rate)
        return by_means.ravel(), entropy
