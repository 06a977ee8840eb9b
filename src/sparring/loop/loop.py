"""The PSRO loop: the paper's Algorithm 1."""

import time
from collections.abc import Iterator

from sparring.loop.dispatch import Dispatcher
from sparring.loop.responses import regret_of, respond_to
from sparring.loop.settings import Method
from sparring.loop.state import State
from sparring.loop.step import Iteration, Step
from sparring.loop.tasks import failures_named


def explore(state: State, method: Method, work: Dispatcher) -> Iterator[Step]:
    """Grow the populations until the run is over. Each step is in `state` when it is yielded."""
    began = time.perf_counter() - (state.history[-1].seconds if state.history else 0.0)
    while not state.stopped():
        state.admit_responses()
        full_game = work.begin_iteration()
        progress = state.progress(method.exact_oracle, full_game)

        place = f"Iteration {progress.iteration}, the solver"
        guide = failures_named(place)(method.solver)
        view = state.selection.view(state.names, work.measure, guide, progress)
        with failures_named(place):
            solved = view.solve(method.solver, progress)
            scored = {name: view.solve(each, progress) for name, each in method.evaluators.items()}
        responses = respond_to(solved.solution, work, full_game)
        evaluations = {
            name: regret_of(each.solution, work, full_game, f"evaluation {name}")
            for name, each in scored.items()
        }

        trained = state.history[-1].training_episodes if state.history else 0
        summary = Iteration(
            iteration=progress.iteration,
            target_regret=responses.regret,
            empirical_regret=solved.regret,
            gain=responses.gain,
            gain_error=responses.error,
            solver_steps=int(solved.solution.steps),
            converged=bool(solved.solution.converged),
            welfare=solved.welfare,
            population_sizes=list(state.shape),
            profiles_evaluated=state.selection.ledger.size,
            profiles_total=state.selection.total(state.shape),
            episodes=state.selection.ledger.episodes,
            training_episodes=trained + responses.episodes,
            seconds=time.perf_counter() - began,
            evaluations=evaluations,
        )
        certain = method.exact_oracle and state.settings.samples is None and view.indices is None
        nothing_new = all(found in state.rosters[found.player] for found in responses.found)
        closed = bool(certain and solved.solution.settled and nothing_new)
        step = Step(summary, work.batches, solved.solution, responses.found, closed)
        state.conclude(step)
        yield step
