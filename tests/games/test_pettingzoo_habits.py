"""The ways in which other people write their PettingZoo environments."""

import sys

import numpy as np
import pytest
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, MultiDiscrete, Tuple, flatten
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import OrderEnforcingWrapper, parallel_to_aec
from support.environments import Darts, Shift

import sparring
from sparring import InputError, PettingZooGame, RunError
from sparring.api.catalog.sources import find_game
from sparring.core.protocols import UNIFORM
from sparring.games.pettingzoo.masks import mask_among
from sparring.games.pettingzoo.spaces import ActionSpace
from sparring.games.playouts import random_games
from sparring.games.rows import layout_of
from sparring.games.rules import rules_of


def random_payoffs(source, count=20):
    game = source if isinstance(source, PettingZooGame) else PettingZooGame(source)
    return game.simulate([[UNIFORM]] * 2, np.zeros((count, 2), int), 0)


def variant(base, **members):
    return type("Odd", (base,), members)


class Open:
    """The numbers of the cells that are free now."""

    def __init__(self, free):
        self.free = free

    def __iter__(self):
        return iter(np.flatnonzero(self.free).tolist())


class Cells(AECEnv):
    """Agents claim three cells in turn. Each move pays the mover 1 and the other agent 10."""

    metadata = {"name": "cells", "render_modes": ["ansi"]}  # noqa: RUF012
    possible_agents = ("a", "b")
    render_mode = None
    resets, accumulates, clears, retires = True, True, False, True

    def observation_space(self, agent):
        return MultiBinary(3)

    def action_space(self, agent):
        return Discrete(3)

    def reset(self, seed=None, options=None):
        self.agents, self.agent_selection = list(self.possible_agents), "a"
        self.free, self.secret = np.ones(3, np.int8), seed % 3
        self.rewards, self._cumulative_rewards = ({"a": 0, "b": 0} for _ in range(2))
        self.terminations, self.truncations = ({"a": False, "b": False} for _ in range(2))
        self.infos = {agent: self.info() for agent in self.agents}

    def info(self):
        return {"action_mask": self.free}

    def observe(self, agent):
        return self.free.copy()

    def step(self, action):
        if self.terminations[mover := self.agent_selection]:
            return self._was_dead_step(action)
        if not self.free[action]:
            raise ValueError("taken")
        self.free[action], self.agent_selection = 0, "b" if mover == "a" else "a"
        self.rewards = {mover: 1, self.agent_selection: 10}
        if self.resets:
            self._cumulative_rewards[mover] = 0
        if self.accumulates:
            self._accumulate_rewards()
        if self.clears:
            self._clear_rewards()
        self.terminations = dict.fromkeys(self.agents, not self.free.any())
        self.agents = self.agents if self.retires or self.free.any() else []
        return None

    def render(self):
        return str(self.free) if self.render_mode == "ansi" else None


@pytest.mark.parametrize("retires", [True, False])
@pytest.mark.parametrize("slip", [{}, {"clears": True}, {"accumulates": False}, {"resets": False}])
def test_rewards_are_counted_once_however_they_are_told(slip, retires):
    env = variant(Cells, retires=retires, **slip)
    for source in (env, lambda: OrderEnforcingWrapper(env())):
        assert random_payoffs(source, 2).tolist() == [[12, 21]] * 2


@pytest.mark.parametrize(
    "members",
    [
        {"action_masks": lambda env: env.free},
        {"action_mask": lambda env, agent: env.free},
        {"action_masks": lambda env: {"a": env.free, "b": env.free}},
        {"info": lambda env: {"legal_action_mask": env.free}},
        {"info": lambda env: {"available_actions": env.free}},
        {"info": lambda env: {"legal_moves": Open(env.free)}},
        {"info": lambda env: {"validActions": Open(env.free)}},
        {"legal_moves": lambda env: np.flatnonzero(env.free)},
        {"get_legal_actions": lambda env, agent: dict.fromkeys(Open(env.free))},
        {"valid_moves": property(lambda env: set(Open(env.free)))},
    ],
)
def test_a_mask_is_found_where_it_is_kept(members):
    env = variant(Cells, **{"info": lambda env: {}} | members)
    assert random_payoffs(lambda: OrderEnforcingWrapper(env())).tolist() == [[12, 21]] * 20


@pytest.mark.parametrize(
    ("space", "given", "moves"),
    [
        (Discrete(2), [0, 1], [0, 1]),
        (Discrete(2), [1], [1]),
        (Discrete(2), np.int8([0, 1]), [1]),
        (Discrete(2), [True, False], [0]),
        (Discrete(3), [0, 1], [0, 1]),
        (Discrete(3), [0, 1, 1], [1, 2]),
        (Discrete(3), [2, -1, -1], [2]),
        (Discrete(3), [], []),
        (Discrete(3, start=1), range(2, 4), [2, 3]),
        (Tuple([Discrete(2), Discrete(2)]), [(0, 1), (1, 0)], [(0, 1), (1, 0)]),
        (Dict(pile=Discrete(2), take=Discrete(3)), [{"pile": 1, "take": 2}], None),
    ],
)
def test_a_list_of_legal_moves_is_told_from_a_mask(space, given, moves):
    does = ActionSpace("a", space)
    legal = does.legal(mask_among({"legal_moves": given, "illegal_moves": [0]}))
    assert does.moves(np.flatnonzero(legal)) == (given if moves is None else moves)


@pytest.mark.parametrize("given", [["e2e4"], [2], [0.5], [1, 0], 1])
def test_legal_moves_that_cannot_be_read_are_not_ignored(given):
    with pytest.raises(RunError, match=r'"legal_moves", which is not clearly a list.*action_mask'):
        ActionSpace("a", Discrete(2)).legal(mask_among({"legal_moves": given}))


@pytest.mark.parametrize("retires", [True, False])
@pytest.mark.parametrize("slip", [{}, {"clears": True}, {"accumulates": False}, {"resets": False}])
def test_a_search_reads_rewards_and_legal_moves_as_episodes_do(slip, retires):
    def reset(env, seed=None, options=None):
        Cells.reset(env, 0)

    def legal_moves(env):
        return np.flatnonzero(env.free)

    members = {"reset": reset, "info": lambda env: {}, "legal_moves": legal_moves}
    env = variant(Cells, perfect_information=True, retires=retires, **members, **slip)
    rules, rng = rules_of(PettingZooGame(env)), np.random.default_rng(0)
    positions = [each for _, [each], _ in random_games(rules, rules.starts(1, rng), rng)]
    assert rules.returns(positions).tolist() == [[0, 0], [1, 10], [11, 11], [12, 21]]
    assert list(map(len, rules.legal(positions))) == [3, 2, 1, 0]


def test_what_may_be_a_mask_is_named_and_the_games_own_error_has_its_line(caplog):
    with pytest.raises(
        RunError, match=r"raised ValueError: taken \(test_pettingzoo_habits.py, line"
    ):
        random_payoffs(variant(Cells, info=lambda env: {"legal_cells": [0, 1, 2]}))
    assert '"legal_cells", which is not read' in caplog.text


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (variant(Cells, reset=lambda env, seed: None), "could not read.*`while env.agents:`"),
        (variant(Darts, reset=lambda env, seed: {}), r"from reset. Return \(observations, infos\)"),
        (
            variant(Darts, step=lambda env, _: ({}, {0: 1}, {}, {}, {})),
            "not among its possible_agents",
        ),
        (variant(Shift, observation_space=lambda *_: Dict(x=Discrete(2))), "not in its space"),
    ],
)
def test_the_game_is_not_blamed_for_a_look_up(env, message):
    with pytest.raises(RunError, match=message) as caught:
        random_payoffs(env)
    assert "raised" not in str(caught.value)


class Waiting(ParallelEnv):
    """Agents take turns for three steps, and are paid 1 for each."""

    possible_agents = ("a", "b")

    def __init__(self, idle):
        self.idle = idle

    def observation_space(self, agent):
        return Dict(observation=Discrete(4), action_mask=MultiBinary(2))

    def action_space(self, agent):
        return Discrete(2)

    def reset(self, seed=None, options=None):
        self.agents, self.time = ["a", "b"], 0
        return self.views(), {}

    def views(self):
        mover, other = ("b", "a") if self.time % 2 else ("a", "b")
        views = {mover: {"observation": self.time, "action_mask": [0, 1]}}
        return views if self.idle == "absent" else views | {other: self.idle}

    def step(self, actions):
        [(mover, action)] = actions.items()
        assert actions["a"] + actions["b"] == action == 1
        self.time += 1
        return self.views(), {mover: 1}, dict.fromkeys(self.agents, self.time == 3), {}, {}


@pytest.mark.parametrize("idle", ["absent", None, {"observation": 0, "action_mask": [0, 0]}])
def test_a_waiting_agent_is_not_asked(idle):
    assert random_payoffs(lambda: Waiting(idle), 2).tolist() == [[2, 1]] * 2


@pytest.mark.parametrize(
    "space",
    [
        Tuple([Discrete(2), Discrete(3, start=1)]),
        Dict(where=MultiDiscrete([2, 3]), how=Tuple([MultiBinary(1), Discrete(2)])),
        Dict(aim=Box(0, 4, (2,)), power=Box(-1, 0, (1,))),
    ],
)
def test_actions_of_several_parts_are_members_of_their_space(space):
    does = ActionSpace("a", space)
    chosen = np.array([[-1, 0, 1], [0.5, 1, -1]]) if does.continuous else np.arange(does.size)
    moves = does.moves(chosen)
    assert all(map(space.contains, moves))
    assert len(set(map(str, moves))) == len(chosen)
    assert does.numbered(moves) == pytest.approx(chosen)


def test_a_mask_for_each_part_of_a_dict_allows_their_combinations():
    does = ActionSpace("a", Dict(pile=Discrete(2), take=Discrete(3)))
    legal = does.legal({"take": [1, 0, 1], "pile": [0, 1]})
    assert does.moves(np.flatnonzero(legal)) == [{"pile": 1, "take": 0}, {"pile": 1, "take": 2}]


def test_the_layout_says_where_each_value_stands():
    space = Dict(turn=Discrete(3, start=1), board=Box(0, 9, (2, 2)), dice=MultiDiscrete([2, 3]))
    game = PettingZooGame(variant(Darts, observation_space=lambda *_: space))
    seen = {"turn": 3, "board": np.float32([[5, 6], [7, 8]]), "dice": np.array([1, 0])}
    row, _ = game.seats[0].masked_view(seen, None)
    assert np.array_equal(row, flatten(space, seen))
    parts = {part["name"]: part for part in layout_of(game)[0]["observation"]}
    board, turn = parts["observation['board']"], parts["observation['turn']"]
    assert row[board["start"] :][: board["size"]].reshape(board["shape"])[1, 0] == 7
    assert row[turn["start"] :][: turn["size"]].argmax() + turn["first"][0] == 3


def test_render_is_shown_unless_it_tells_a_secret():
    telling = variant(Cells, render=lambda env: f"{env.free} {env.secret}")
    shown = [
        PettingZooGame(env).for_a_person(0).begin(1, 0).shown(0, 0) for env in (Cells, telling)
    ]
    assert shown == ["[1 1 1]", None]


def test_a_module_in_the_working_folder_is_found_after_jax_is_configured(tmp_path, monkeypatch):
    code = "import os\nfrom support.environments import Darts as env\nSEEN = dict(os.environ)"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    for module, spec in (("darts_a", "pettingzoo:darts_a"), ("darts_b", "darts_b:env")):
        (tmp_path / f"{module}.py").write_text(code)
        monkeypatch.delenv("XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
        assert find_game(spec).thing.players == 2
        assert sys.modules.pop(module).SEEN["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"


class Pick(sparring.Environment):
    """Each player picks one of the first two cells of three."""

    spaces = (sparring.Spaces(observation=1, actions=3),) * 2

    def begin(self, count, seed):
        return Picking(count)


class Picking(sparring.Episodes):
    def __init__(self, count):
        self.returns, self.players, self.rows = np.zeros((count, 2)), (0, 1), np.arange(count)

    def turns(self):
        legal = np.tile([True, True, False], (len(self.rows), 1))
        return [sparring.Turn(i, self.rows, np.zeros((len(legal), 1)), legal) for i in self.players]

    def step(self, actions):
        self.returns[:], self.players = np.transpose(actions), ()


def untrained_actor(game):
    options = {"iterations": 0, "samples": 2, "audit": 0}
    return sparring.load(sparring.run(game, oracle=lambda request: UNIFORM, **options)).actor(0)


@pytest.mark.parametrize(("game", "seen"), [(Pick(), [0.0]), (Cells(), [1, 1, 1])])
def test_an_actor_takes_a_mask_in_any_form_and_never_plays_without_one(game, seen):
    actor = untrained_actor(game)
    for mask in ([0, 1, 0], np.array([False, True, False]), {"action_mask": (0, 1, 0)}):
        assert {int(actor(seen, mask)) for _ in range(9)} == {1}
    for info in (None, {}, {"score": 3}):
        with pytest.raises(InputError, match=r'no mask was given.*"action_mask"'):
            actor(seen, info)
    with pytest.raises(sparring.SparringError, match="mask of"):
        actor(seen, [1, 1])


def test_an_actor_needs_no_mask_where_every_action_is_legal():
    assert untrained_actor(parallel_to_aec(Shift()))(0) in (5, 6)
