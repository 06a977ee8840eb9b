import numpy as np
import pytest

import sparring
from sparring.learning.habits import ANY, Habits
from sparring.learning.mirror_descent import MirrorDescent
from sparring.methods.scouting import Scouting


class Siege(sparring.Environment):
    """Every move but the first costs 0.1. A player who always makes the third move wins 10."""

    spaces = (sparring.Spaces(observation=2, actions=4),) * 2

    def begin(self, count, seed):
        return _SiegeEpisodes(count, np.random.default_rng(seed))


class _SiegeEpisodes(sparring.Episodes):
    days, cost = 16, 0.1

    def __init__(self, count, rng):
        self.rng = rng
        self.returns, self.held, self.day = np.zeros((count, 2)), np.ones((count, 2), bool), 0

    def turns(self):
        rows, legal = np.arange(len(self.held)), np.ones((len(self.held), 4), bool)
        time = np.full(len(rows), self.day / self.days)
        seen = [np.float32(np.column_stack([time, held])) for held in self.held.T]
        return [sparring.Turn(i, rows, seen[i], legal) for i in (0, 1) if self.day < self.days]

    def prize(self):
        return 10

    def step(self, actions):
        moves, self.day = np.column_stack(actions), self.day + 1
        self.held &= moves == 2
        self.returns += self.prize() * self.held * (self.day == self.days) - self.cost * (moves > 0)


def test_scouts_find_a_plan_that_random_actions_never_do(monkeypatch):
    def welfare():
        result = sparring.run(Siege(), method="selfplay", steps=60_000, audit=0)
        assert result.steps == pytest.approx(60_000, rel=0.02)
        return result.history[-1].welfare

    assert welfare() > 10  # of a possible 16.8
    monkeypatch.setattr(Scouting, "follow", lambda *_: None)
    assert welfare() <= 0


def test_a_habit_takes_the_next_legal_action_until_it_lapses():
    habits, episode = Habits(np.array([ANY]), 3, np.random.default_rng(0)), np.array([0])
    offered = [[0, 0, 1, 0], [1, 1, 0, 1], [1, 1, 0, 0], [1, 1, 1, 0]]
    allowed = [habits.allowed(episode, np.array([legal], bool))[0] for legal in offered]
    assert [np.flatnonzero(each).tolist() for each in allowed] == [[2], [3], [0], [0, 1, 2]]


def test_a_habit_that_only_gambles_is_not_imitated(monkeypatch):
    imitated, gambles = [], []

    def prize(episodes):
        gambles.append(episodes.day == episodes.days and episodes.held.all(axis=0).any())
        return episodes.rng.normal(0, 10, episodes.held.shape)

    monkeypatch.setattr(MirrorDescent, "imitate", lambda *given: imitated.append(given))
    monkeypatch.setattr(_SiegeEpisodes, "prize", prize)
    monkeypatch.setattr(_SiegeEpisodes, "cost", 0)
    sparring.run(Siege(), method="selfplay", steps=60_000, audit=0)
    assert sum(gambles) > 2  # batches in which every scout tried the habit again
    assert not imitated
