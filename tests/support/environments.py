"""Small PettingZoo environments, whose best play is known."""

import numpy as np
from gymnasium.spaces import Box, Discrete
from pettingzoo import ParallelEnv


class Darts(ParallelEnv):
    """Each agent sees a point in [0, 10], throws once, and loses the distance."""

    metadata = {"name": "darts"}  # noqa: RUF012
    possible_agents = ("left", "right")

    def observation_space(self, agent):
        return Box(0, 10, (1,))

    def action_space(self, agent):
        return Box(0, 10, (1,))

    def reset(self, seed=None, options=None):
        self.agents = list(self.possible_agents)
        points = np.random.default_rng(seed).uniform(0, 10, (2, 1)).astype(np.float32)
        self.points = dict(zip(self.agents, points, strict=True))
        return self.points, {agent: {} for agent in self.agents}

    def step(self, actions):
        assert all(0 <= action[0] <= 10 for action in actions.values())
        rewards = {agent: -abs(actions[agent] - self.points[agent])[0] for agent in self.agents}
        ended, self.agents = dict.fromkeys(self.agents, True), []
        return self.points, rewards, ended, dict.fromkeys(ended, False), {a: {} for a in ended}


class Shift(ParallelEnv):
    """Agents are paid their action. `early` leaves after one step, and `late` is cut off at three.

    `late` sees the step, and is told by its info that its highest action is illegal.
    `fault(env)` is called in each step, and may return `early`'s reward.
    """

    metadata = {"name": "shift"}  # noqa: RUF012
    render_mode = None
    possible_agents = ("early", "late")

    def __init__(self, fault=lambda env: None):
        self.fault = fault

    def observation_space(self, agent):
        return Discrete(2) if agent == "early" else Box(0, np.inf, (1,))

    def action_space(self, agent):
        return Discrete(2, start=5) if agent == "early" else Discrete(4)

    def reset(self, seed=None, options=None):
        self.agents, self.time, self.limit = list(self.possible_agents), 0, 3
        return self.views()

    def views(self):
        seen = {"early": 0, "late": np.float32([self.time])}
        infos = {"early": {}, "late": {"action_mask": np.int8([1, 1, 1, 0])}}
        return {a: seen[a] for a in self.agents}, {a: infos[a] for a in self.agents}

    def step(self, actions):
        assert set(actions) == set(self.agents)
        assert actions["late"] != 3
        self.time += 1
        rewards = dict(actions)
        if (faulty := self.fault(self)) is not None:
            rewards["early"] = faulty
        seen, infos = self.views()
        ended = {agent: agent == "early" for agent in self.agents}
        cut = {agent: agent == "late" and self.time == self.limit for agent in self.agents}
        self.agents = [agent for agent in self.agents if not (ended[agent] or cut[agent])]
        return seen, rewards, ended, cut, infos
