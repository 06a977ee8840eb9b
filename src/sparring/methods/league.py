"""A league: a lasting learner, its snapshots and responses to them, in one population."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sparring.core.failures import failures_named
from sparring.core.protocols import Progress, Solver, trait
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, Target, uniform_mixtures
from sparring.loop.dispatch import Task
from sparring.loop.method import MeasuredRound, Newcomer
from sparring.loop.run import Run, work_of
from sparring.loop.work import RoundWork
from sparring.methods.evidence import Challenge, Verdict, run_together, sampled_payoffs
from sparring.methods.learner import LastingLearner, greedy
from sparring.methods.members import LATE, LONG, Members, blend, member_name, snapshots_of
from sparring.methods.schedule import Stretch, next_stretch
from sparring.methods.standings import RIVALS, Standings
from sparring.solvers.contract import solve_checked
from sparring.solvers.rrd import RRD

_SNAPSHOTS = 5  # a round
_PLAYOFF = 0.09  # of the budget
_SECOND_OPINION = 0.015  # on top of the budget, which is met to within 2%
_TABLE = 0.015  # of a round's steps
_LARGEST_TABLE = 128  # profiles


@dataclass(frozen=True)
class League(LastingLearner):
    """Self-play, responses to a regularised target, and an answer chosen on evidence.

    Each round, the learner trains and its snapshots join the population. Responses that start from
    its weights join too, and show how far the late snapshots and a rival profile can be exploited.
    The last round is a playoff, which the least exploitable profile wins.

    Args:
        network: A `Network` or its spec. By default an MLP whose width suits the game.
        memory: Whether each player remembers the episode so far.
        learning_rate: At the start. It falls to zero. By default it suits the default network.
        temperature: The weight of the entropy at the start, in standard deviations of the payoff.
        solver: Picks the target. By default, the run's.
    """

    solver: Solver | None = None

    def __call__(self, run: Run) -> MeasuredRound:
        work = work_of(run)
        stretch, members = next_stretch(work, _PLAYOFF), Members(work.state)
        before, standings = work.steps, Standings.within(run.carried)
        target, empirical_regret = self._target(work, members, _TABLE * stretch.steps)
        contenders = {"late": members.mean(LATE), "long": members.mean(LONG), "target": target}
        if not trait(run.game, "perfect_information"):  # or else every snapshot is greedy
            contenders["greedy"] = members.greedy()
        rest = stretch.with_steps(stretch.steps - (work.steps - before))
        if stretch.last:
            result = self._playoff(work, contenders, standings, rest)
            return replace(result, carry=run.carried, empirical_regret=empirical_regret)
        result = self._train(run, contenders, standings, rest)
        return replace(result, empirical_regret=empirical_regret)

    def _train(
        self, run: Run, contenders: dict[str, Target], standings: Standings, stretch: Stretch
    ) -> MeasuredRound:
        """Train the learner, and beside it responses to the late mean and to one rival."""
        work, before = work_of(run), work_of(run).steps
        rival = "greedy" if "greedy" in contenders and run.iteration % 3 == 2 else "target"
        names = ["late", rival] if run.iteration else ["late"]  # at first all play at random
        responding = standings.response_share * stretch.steps
        challenges = [Challenge(work, self, contenders[n], responding / len(names)) for n in names]
        own = stretch.with_steps(stretch.steps - responding)
        arguments = Standings.without(run.carried), own, _SNAPSHOTS, standings.heat
        training = Task("learner", self.train, arguments)
        [trained], verdicts = run_together(work, [training], challenges)
        if run.iteration:
            standings = standings.after(rival, verdicts[1].gains, verdicts[0].gains)
            if "greedy" in contenders:  # no heat makes a greedy snapshot mix
                standings = standings.damped(verdicts[0].gains, trained["spread"])
        snapshots = snapshots_of(self, trained, before, stretch.steps)
        name = member_name("greedy", before + stretch.steps)
        newest = snapshots[-run.game.players :] if "greedy" in contenders else []
        sharpened = [Newcomer(each.player, greedy(each.strategy), name) for each in newest]
        result = _round(contenders["target"], contenders["late"], verdicts[0], verdicts)
        return replace(
            result,
            joining=[*result.joining, *snapshots, *sharpened],
            carry=trained["learner"] | standings.to_arrays(),
            training_episodes=result.training_episodes + trained["episodes"],
        )

    def _playoff(
        self, work: RoundWork, contenders: dict[str, Target], standings: Standings, stretch: Stretch
    ) -> MeasuredRound:
        """Train responses to each finalist, and answer with the one that they gain least over.

        Responses that start from the learner can share its blind spots. That matters most for a
        rival, which holds pure strategies, so a rival must also withstand fresh responses.
        """
        names = standings.finalists()
        steps = stretch.steps / len(names)
        _, verdicts = run_together(
            work, [], [Challenge(work, self, contenders[n], steps) for n in names]
        )
        won = Standings.winner(names, [verdict.gains for verdict in verdicts])
        decisive = list(verdicts)
        if names[won] in RIVALS:
            steps = stretch.steps * _SECOND_OPINION / _PLAYOFF
            challenge = Challenge(work, self, contenders[names[won]], steps, afresh=True)
            verdicts += run_together(work, [], [challenge])[1]
            decisive[won] = max(verdicts[won], verdicts[-1], key=lambda each: each.gains.total)
            won = Standings.winner(names, [verdict.gains for verdict in decisive])
        result = _round(contenders["target"], contenders[names[won]], decisive[won], verdicts)
        return replace(result, last=True)

    def _target(self, work: RoundWork, members: Members, steps: float) -> tuple[Solution, float]:
        """The solver's profile in the game among a few means of members, and its regret there.

        Payoffs between single members would be too many to measure.
        """
        players, means = work.parts.game.players, [members.mean(LATE), members.responses()]
        # Twice its share of the steps must pay for two episodes of each profile.
        largest = min(_LARGEST_TABLE, steps / work.allowance.episode_steps)
        means += [members.mean(LONG)] * (3**players <= largest)
        shape = (len(means),) * players
        if math.prod(shape) > largest or not work.state.history:
            return Solution(blend(means, uniform_mixtures(shape)).mixtures), 0.0
        cells = [
            Target(tuple(means[choice].mixtures[i] for i, choice in enumerate(cell)))
            for cell in product(range(len(means)), repeat=players)
        ]
        measured = sampled_payoffs(work, cells, steps)
        table = PayoffTable(np.array([cell.means for cell in measured]).T.reshape(players, *shape))
        known = work.progress
        noise = float(np.sqrt(np.mean([cell.errors**2 for cell in measured])))
        progress = Progress(known.iteration, known.regrets, False, noise, seed=known.seed)
        with failures_named(f"Iteration {known.iteration}, the solver"):
            solution = solve_checked(self.solver or RRD(), table, progress)
        mixtures = blend(means, solution.mixtures).mixtures
        return Solution(mixtures, None, solution.converged, solution.steps), table.regret(solution)


def _round(
    target: Target, answer: Target, verdict: Verdict, verdicts: Sequence[Verdict]
) -> MeasuredRound:
    """A round in which the responses of all `verdicts` join. `verdict` is the one on the answer."""
    return MeasuredRound(
        target,
        joining=[response for each in verdicts for response in each.responses],
        answer=answer,
        gains=verdict.gains,
        welfare=verdict.welfare,
        training_episodes=sum(each.episodes for each in verdicts),
    )
