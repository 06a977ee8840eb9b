import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from types import ModuleType

import numpy as np
import pytest
from support.simulators import eventually, logged
from support.workloads import all_ended, counted_through_deaths, family

from sparring.core.errors import InputError, RunError
from sparring.core.jobs import Job
from sparring.runtime.workers.start import start_workers
from sparring.runtime.workers.transport import DriverLink


@pytest.fixture
def workers():
    before = family()
    with start_workers(2) as started:
        yield started
    assert all_ended(family() - before)


def results(workers, function, tasks):
    found = list(workers.map(function, tasks))
    assert sorted(index for index, _ in found) == list(range(len(tasks)))
    return [value for _, value in sorted(found, key=lambda pair: pair[0])]


def test_a_users_own_classes_go_out_and_come_back(workers):
    class Point:
        def __init__(self, x):
            self.x = x

    points = results(workers, lambda point: Point(point.x**2), [(Point(x),) for x in range(50)])
    assert [(type(point), point.x) for point in points] == [(Point, x**2) for x in range(50)]
    assert results(workers, abs, []) == []


def test_no_process_starts_before_a_task_needs_it(workers):
    before = family()
    handle = workers.share("value")
    assert handle.get() == "value"
    assert family() <= before
    assert results(workers, lambda shared: shared.get(), [(handle,)]) == ["value"]
    assert len(family() - before) == 3  # one worker, its template and their guard


def test_a_shared_value_reaches_each_worker_once_and_keeps_its_state(workers, tmp_path):
    class Tally:
        def __init__(self):
            self.uses = 0

        def __setstate__(self, state):
            self.__dict__ = state
            with (tmp_path / "arrivals").open("a") as log:
                print(os.getpid(), file=log)

    def use(shared):
        shared.get().uses += 1
        return os.getpid(), shared.get().uses

    handle = workers.share(Tally())
    uses = [pair for _ in range(5) for pair in results(workers, use, [(handle,)] * 20)]
    assert len(set(uses)) == 100
    assert sorted(map(int, logged(tmp_path, "arrivals"))) == sorted({pid for pid, _ in uses})


def test_a_shared_value_is_dropped_with_its_handle_but_a_game_is_kept(workers):
    class Game:
        uses, among_learners = 0, None

    def use(shared):
        game, weights = shared.get()
        game.uses += 1
        weights += 1  # it may be written to, as it could be in one process
        return game.uses, len(DriverLink.current._values), weights

    game = Game()
    for number in range(1, 6):
        sent = np.full(10**5, number)
        uses, held, weights = workers.submit(use, workers.share((game, sent)))()
        assert (uses, held) == (number, 2)
        assert (weights == sent + 1).all()
    assert eventually(lambda: len(workers._shared) == 1)


def test_workers_do_not_repeat_each_others_unseeded_draws(workers, tmp_path):
    class Game:
        among_learners = None

    def draw(name):
        (tmp_path / name).touch()
        eventually(lambda: len(list(tmp_path.iterdir())) == 2)
        return np.random.random()  # noqa: NPY002

    workers.share(Game())  # for which the template loads NumPy before it is forked
    assert len(set(results(workers, draw, [("a",), ("b",)]))) == 2


def test_workers_can_still_start_after_their_template_is_killed(workers):
    os.kill(workers.submit(os.getppid)(), signal.SIGKILL)
    os.kill(first := workers.submit(os.getpid)(), signal.SIGKILL)
    assert workers.submit(os.getpid)() != first


def test_small_tasks_travel_in_batches_and_slow_ones_leave_them(workers):
    def batch_name(mark, seconds):  # the tasks of a batch have one copy of the mark between them
        time.sleep(seconds)
        mark[:] = mark or [os.urandom(8)]
        return mark[0]

    mark = []
    assert len(set(results(workers, batch_name, [(mark, 0)] * 2000))) < 500
    assert len(set(results(workers, batch_name, [(mark, 0.31)] * 3))) == 3


def test_a_death_costs_only_the_tasks_of_that_worker(workers, tmp_path, caplog):
    def task(name):
        with (tmp_path / "begun").open("a") as log:
            print(name, file=log)
        if name == "bystander":
            return eventually(lambda: logged(tmp_path, "begun").count("victim") == 2)
        eventually(lambda: "bystander" in logged(tmp_path, "begun"))
        if logged(tmp_path, "begun").count("victim") == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return True

    assert results(workers, task, [("bystander",), ("victim",)]) == [True, True]
    assert Counter(logged(tmp_path, "begun")) == {"bystander": 1, "victim": 2}
    assert "A worker was killed by signal 9" in caplog.text


def test_a_job_goes_on_from_its_last_checkpoint_after_each_death(workers, tmp_path):
    assert counted_through_deaths(workers, 6, tmp_path) == [0, 1, 2, 3, 4, 5, "done"]


def test_a_job_that_dies_before_any_checkpoint_is_given_up(workers):
    starts = {"job": lambda: (Job(keep=print), ())}
    with pytest.raises(RunError, match="4 workers in a row died"):
        list(workers.run_jobs(lambda job: os._exit(1), starts))


def test_a_task_that_kills_every_worker_is_given_up(workers):
    def crash():
        if os.fork() == 0:  # a child that lives on must not hide the death
            time.sleep(600)
        os._exit(7)

    with pytest.raises(RunError, match=r"4 workers in a row died .* exited with status 7"):
        results(workers, crash, [()])


def test_an_error_arrives_as_itself_with_its_traceback(workers):
    with pytest.raises(ZeroDivisionError) as caught:
        results(workers, lambda x: 1 / x, [(1,), (0,)])
    assert "in <lambda>" in str(caught.value.__cause__)


def test_an_error_that_cannot_travel_arrives_as_text(workers):
    class AwkwardError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    def fail():
        raise AwkwardError("this", "that")

    with pytest.raises(RunError, match="AwkwardError: this and that"):
        results(workers, fail, [()])


def test_what_cannot_travel_is_refused(workers, monkeypatch):
    with pytest.raises(InputError, match=r"cannot be sent.*lock"):
        workers.share(threading.Lock())
    with pytest.raises(InputError, match=r"cannot be sent.*lock"):
        results(workers, lambda: threading.Lock(), [()])
    monkeypatch.setitem(sys.modules, "only_here", ModuleType("only_here"))
    with pytest.raises(InputError, match="No module named 'only_here'"):
        results(workers, str, [(sys.modules["only_here"],)])


def test_what_a_task_prints_stays_out_of_standard_output(workers, capfd):
    results(workers, print, [("noise",)])
    assert capfd.readouterr() == ("", "noise\n")


def test_closing_ends_busy_workers_and_what_they_started(tmp_path):
    def task(name):
        if name == "quick":
            return eventually(lambda: logged(tmp_path, "begun"))
        child = subprocess.Popen(["sleep", "600"], start_new_session=True)
        (tmp_path / "begun").write_text(str(child.pid))
        return child.wait()

    before = family()
    with start_workers(2) as workers:
        next(workers.map(task, [("endless",), ("quick",)]))
        started = family() - before
    assert int(*logged(tmp_path, "begun")) in {process.pid for process in started}
    assert all_ended(started)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(("setting", "expected"), [("", 1), ("2", 2)])
def test_a_task_has_the_same_threads_wherever_it_runs(count, setting, expected, monkeypatch):
    def threads():
        import numpy  # noqa: F401
        from threadpoolctl import threadpool_info

        blas = {library["num_threads"] for library in threadpool_info()}
        return blas, int(os.environ["PJRT_NPROC"])

    if expected > os.cpu_count():
        pytest.skip("BLAS takes no more threads than there are cores")
    monkeypatch.setenv("SPARRING_THREADS", setting)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")
    monkeypatch.setenv("PJRT_NPROC", "7")
    with start_workers(count) as workers:
        assert results(workers, threads, [()]) == [({expected}, expected)]
    assert os.environ["PJRT_NPROC"] == "7"


@pytest.mark.parametrize(
    ("options", "threads", "message"),
    [
        ({"workers": 0}, "1", "workers is 0"),
        ({"workers": 2, "ray": "local"}, "1", "Choose one"),
        ({"ray": True}, "1", "ray is True"),
        ({}, "many", "SPARRING_THREADS is 'many'"),
    ],
)
def test_bad_options_are_refused(options, threads, message, monkeypatch):
    monkeypatch.setenv("SPARRING_THREADS", threads)
    with pytest.raises(InputError, match=message), start_workers(**options):
        pass
