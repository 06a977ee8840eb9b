"""The trainer's schedule, seen by a learner whose weights are its number of updates."""

import numpy as np
import pytest

from sparring.core.budget import Budget
from sparring.core.jobs import Job
from sparring.core.steps import count_steps, counting_steps
from sparring.learning.trainer import Trainer
from sparring.runtime.store.packing import pack, unpack


class Diary:
    """Notes each shard that it learns from: its age in updates, its episodes, steps and seed."""

    def __init__(self):
        self.updates, self.rows = 0, []

    @staticmethod
    def collector(weights, episodes, seed):
        count_steps(steps := int(np.random.default_rng(seed).integers(5, 15, episodes).sum()))
        return int(weights["updates"]), episodes, steps, seed % 10**9

    def batch(self, length):
        return 20

    def weights(self, done):
        return {"updates": np.array(self.updates)}

    def learn(self, shards, done, share):
        self.rows += [[self.updates, self.updates - made, *rest] for made, *rest in shards]
        self.updates += 1
        return {"updates": self.updates}

    def to_arrays(self):
        return {"rows": np.array(self.rows)}

    def restore(self, arrays):
        self.rows = arrays["rows"].tolist()
        self.updates = self.rows[-1][0] + 1


def trained(lag, job=None):
    diary = Diary()
    trainer = Trainer(diary, Budget.of(steps=3000), 7, lag, snapshot=lambda: diary.updates, marks=4)
    with counting_steps() as counter:
        trainer.run(job or Job(shards=3))
    return diary.rows, counter.steps, trainer.snapshots, trainer.diagnostics


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_actors_play_even_shards_with_weights_that_are_lag_batches_old(lag):
    rows, counted, snapshots, _ = trained(lag)
    update, age, episodes, steps, seeds = np.array(rows).T
    assert (age == np.clip(update - 1, 0, lag)).all()
    assert sorted(episodes[update == 5]) == [6, 7, 7]
    assert len(set(seeds)) == len(seeds)
    assert 3000 <= steps.sum() == counted < 3100
    spent = np.bincount(update, steps).cumsum()
    assert snapshots == (np.searchsorted(spent, [750, 1500, 2250, 3000]) + 1).tolist()


@pytest.mark.parametrize("lag", [0, 2])
def test_it_goes_on_from_any_checkpoint_as_if_it_had_not_stopped(lag):
    kept = []
    job = Job(shards=3, keep=lambda checkpoints: kept.append(pack(checkpoints)), interval=0)
    expected = trained(lag, job)
    assert len(kept) > 10
    for checkpoints in [*map(unpack, kept), job.checkpoints]:
        assert trained(lag, Job(shards=3, checkpoints=checkpoints)) == expected


def test_batches_that_format_3_had_under_way_are_played_with_fresh_weights():
    kept = []
    trained(2, Job(keep=lambda checkpoints: kept.append(pack(checkpoints)), interval=0))
    [(key, record)] = unpack(kept[5]).items()
    record["sent"] = [(number, count, {}) for number, count, _ in record.pop("pending")]
    rows, counted, _, _ = trained(2, Job(checkpoints={key: record}))
    _, _, _, steps, seeds = np.array(rows).T
    assert len(set(seeds)) == len(seeds)
    assert 3000 <= steps.sum() == counted < 3100
