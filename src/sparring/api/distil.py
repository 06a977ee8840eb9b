"""A run's solution as one ONNX model, and how close that model comes to it."""

from collections.abc import Sequence
from dataclasses import dataclass

from sparring.core.errors import InputError, printable
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.core.target import Target, uniform_mixtures
from sparring.evaluation.exact import exact_assessment
from sparring.evaluation.matches import Match, MatchResult, play_match
from sparring.evaluation.policies import Answer
from sparring.games.advice import has_probabilities
from sparring.games.environment import Stepped
from sparring.learning.distillation import Pupil, examples_of
from sparring.learning.onnx import network_model
from sparring.methods.loop.result import RunResult

_SHARE, _EXAMPLES = 0.25, (20_000, 500_000)  # decisions to learn from: of the run's steps, bounded
_STRAYING = 0.5
_GAMES = 2000
_TESTS = 10_000  # new decisions, on which the model is compared with the mixture


@dataclass(frozen=True)
class Distillation:
    """How close one network came to the mixture that it imitates."""

    needs_player: bool
    """Whether the model has the input `player`, as seats that see the same play differently."""
    distance: float
    """The share of the probability that goes to other moves, as a mean over the mixture's play."""
    regret: float | None = None
    """The network's exact regret, where that can be computed."""
    mixture_regret: float | None = None
    match: MatchResult | None = None
    """Elsewhere, the network's match against the mixture."""
    payoffs: Sequence[float] = ()
    """Beside that match, what the mixture earns in each seat against itself."""


def distilled(result: RunResult) -> tuple[bytes, Distillation]:
    """The model's file, and how close it came."""
    game, seed = result.game, derive_seed(result.settings["seed"], "distillation")
    answer = Answer(game, result.population, result.solution).on_support().present()
    name, seats = printable(result.settings["game"]), enumerate(answer.population)
    if not isinstance(game, Stepped):
        raise InputError(f"{name} is not played in steps, so no network can play it. Use --game.")
    if result.joint is not None or not all(has_probabilities(game, *each) for each in seats):
        raise InputError(
            "One network cannot imitate a solution that correlates the players, plays a bot, or "
            "has continuous actions. Give --onnx a folder, for a model of each network."
        )
    count = min(max(round(_SHARE * result.steps), _EXAMPLES[0]), _EXAMPLES[1])
    setting = game, answer.population, answer.target
    with counting_steps(apart=True):
        pupil = Pupil(game, examples_of(*setting, count, _STRAYING, seed), seed)
        tests = examples_of(*setting, _TESTS, 0.0, seed + 1)
    file = network_model(pupil.policy, game.players if pupil.needs_player else 0)
    profile = [[pupil.in_seat(player)] for player in range(game.players)]
    model = Answer(game, profile, Target(uniform_mixtures((1,) * game.players)))
    known = pupil.needs_player, pupil.distance(tests)
    if (exact := exact_assessment(model)) is None:
        match = play_match(Match(model, answer, max(_GAMES, game.players), seed))
        return file, Distillation(*known, match=match, payoffs=result.payoffs or ())
    mixture = result if result.regret_kind == "exact" else exact_assessment(answer)
    return file, Distillation(*known, exact.regret, mixture.regret if mixture else None)
