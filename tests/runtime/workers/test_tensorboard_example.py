import runpy
import struct
from pathlib import Path

import pytest

import sparring

events = pytest.importorskip("tensorboardX.proto.event_pb2")

EXAMPLE = Path(__file__).parents[3] / "examples" / "tensorboard_logging.py"


def scalars(path, tag):
    """A record is its length, a checksum, an event and another checksum."""
    data, found = path.read_bytes(), {}
    while data:
        (length,) = struct.unpack("<Q", data[:8])
        event, data = events.Event.FromString(data[12 : 12 + length]), data[16 + length :]
        for value in event.summary.value:
            if value.tag == tag:
                found[event.step] = value.simple_value
    return found


def test_the_example_logs_every_iteration(tmp_path):
    runpy.run_path(str(EXAMPLE))["main"](str(tmp_path))
    history = sparring.run("leduc_poker", iterations=30).history
    expected = {line.iteration: line.target_regret for line in history}
    [log] = tmp_path.iterdir()
    assert scalars(log, "target_regret") == pytest.approx(expected)
    assert len(scalars(log, "evaluations/nash")) == len(history)
