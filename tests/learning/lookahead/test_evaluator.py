import numpy as np
import onnxruntime
import pytest
from support.lookahead import Gamble, game_of, random_positions, random_profile

from sparring import InputError
from sparring.games.rules import Moves, rules_of
from sparring.learning.lookahead.config import LookaheadSettings
from sparring.learning.lookahead.descent import Descent, Minibatch
from sparring.learning.lookahead.evaluator import Evaluator
from sparring.learning.lookahead.learner import structure_of
from sparring.learning.lookahead.onnx import pattern_model
from sparring.learning.lookahead.plies import lambda_returns
from sparring.learning.lookahead.policy import PatternPolicy

GAMES = ["connect_four", "go(board_size=5)", "mancala", "nim", Gamble]


def sample(given, count=150):
    rules = rules_of(game := game_of(given))
    positions, profile = random_positions(rules, count), random_profile(game)
    movers = rules.movers(positions)
    inputs = profile[0].architecture.inputs(rules.observations(positions, movers), movers)
    return profile, inputs, Moves.of(rules.legal(positions))


def by_definition(architecture, weights, observation, player):
    """Values and logits, from the whole of one position and in double precision."""
    patterns, size = architecture.patterns, len(observation)
    table, gates, hidden, outputs = (each.astype(float) for each in weights)

    def rows(seen):
        keys = seen[patterns.cell_inputs] @ patterns.key_weights
        codes = (keys[:, None] > patterns.thresholds).sum(axis=1)
        return patterns.offsets + (patterns.strides * codes[patterns.tuple_cells]).sum(axis=1)

    linear = ((observation - patterns.blank) * patterns.scale) @ table[player * size :][:size]
    shown = rows(observation) != rows(patterns.blank)
    total = linear * gates[0] + (table[rows(observation)] * gates[1:])[shown].sum(axis=0)
    first = np.append(1, np.maximum(total + table[architecture.first_context + player], 0)[1:])
    dense = np.split(hidden, 2 * architecture.players)[player]
    results = outputs @ np.append(first, np.maximum(dense @ first, 0))
    values = results[architecture.actions :].reshape(-1, architecture.players)[player]
    return values, results[: architecture.actions]


@pytest.mark.parametrize("game", GAMES)
def test_positions_that_are_evaluated_by_their_differences_get_their_own_values(game):
    [policy, *_], inputs, moves = sample(game)
    values, logits = policy.evaluator(inputs, moves)
    for row, (seen, player) in enumerate(zip(inputs.observations, inputs.roles, strict=True)):
        value, every_logit = by_definition(policy.architecture, policy.weights, seen, player)
        value = np.tanh(value) if policy.architecture.payoffs.bounded else value
        span = slice(*moves.starts[row : row + 2])
        assert values[row] == pytest.approx(value, abs=1e-4)
        assert logits[span] == pytest.approx(every_logit[moves.actions[span]], abs=1e-4)


@pytest.mark.parametrize("game", ["connect_four", Gamble])
def test_the_gradient_is_that_of_the_loss(game):
    [policy, *_], inputs, moves = sample(game, 12)
    architecture, rng, settings = policy.architecture, np.random.default_rng(1), LookaheadSettings()
    targets = rng.uniform(-1, 1, (12, architecture.players)).astype(np.float32)
    wanted = [rng.dirichlet(np.ones(count)) for count in np.diff(moves.starts)]

    def loss(weights):
        total = 0.0
        for row, (seen, player) in enumerate(zip(inputs.observations, inputs.roles, strict=True)):
            value, logits = by_definition(architecture, weights, seen, player)
            logits = logits[moves.actions[slice(*moves.starts[row : row + 2])]]
            fit = np.log(np.cosh(value)) if architecture.payoffs.bounded else value**2 / 2
            total += (fit - targets[row] * value).sum()
            total += settings.policy_weight * (np.log(np.exp(logits).sum()) - wanted[row] @ logits)
        return total

    descent = Descent(architecture, policy.weights, settings)
    descent.differentiate(Minibatch(inputs, moves, np.concatenate(wanted, dtype="f"), targets))
    for k, gradient in enumerate(descent.gradient):
        direction = rng.normal(size=gradient.shape)
        before, matrix, after = policy.weights[:k], policy.weights[k], policy.weights[k + 1 :]
        ends = [[*before, matrix + h * direction, *after] for h in (1e-7, -1e-7)]
        slope = (loss(ends[0]) - loss(ends[1])) / 2e-7
        assert (gradient * direction).sum() == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("game", GAMES)
def test_a_stored_policy_and_its_onnx_model_take_the_best_legal_action(game):
    profile, inputs, moves = sample(game)
    legal = np.zeros((len(inputs.roles), profile[0].spaces.actions), bool)
    legal[moves.rows, moves.actions] = True
    for player, policy in enumerate(profile):
        seen, mask = inputs.observations[inputs.roles == player], legal[inputs.roles == player]
        logits = [
            by_definition(policy.architecture, policy.weights, row, player)[1] for row in seen
        ]
        best = np.where(mask, logits, -np.inf).argmax(axis=1)
        session = onnxruntime.InferenceSession(pattern_model(policy))
        [exported] = session.run(None, {"observations": seen, "legal": mask})
        assert (PatternPolicy.from_arrays(policy.to_arrays()).act(seen, mask) == best).all()
        assert (exported == np.eye(mask.shape[1])[best]).all()


@pytest.mark.parametrize("name", ["table", "gates", "outputs", "tuple_cells", "cell_inputs"])
def test_stored_arrays_that_do_not_fit_together_are_refused(name):
    arrays = random_profile(game_of("connect_four"))[0].to_arrays()
    arrays[name] = arrays[name][:-1] if arrays[name].dtype.kind == "f" else arrays[name] + 1000
    with pytest.raises(InputError, match="not an evaluator"):
        PatternPolicy.from_arrays(arrays)


def test_act_refuses_rows_of_another_game():
    with pytest.raises(InputError, match=r"Give it \(rows, 126\)"):
        random_profile(game_of("connect_four"))[0].act(np.zeros((1, 5)), np.ones((1, 7), bool))


def test_moves_whose_luck_is_pending_are_told_apart_only_where_the_observation_fails_to():
    assert not structure_of(rules_of(game_of("backgammon"))).architecture.hides_pending
    [policy, *_] = random_profile(game_of(Gamble))
    seen = np.zeros((2, policy.spaces.observation), np.float32)
    inputs = policy.architecture.inputs(seen, np.array([3, 3]), np.array([1, 2]))
    values, _ = Evaluator(policy.architecture, policy.weights)(inputs, Moves.none(2))
    assert (values[0] != values[1]).all()


def test_a_lambda_return_does_not_charge_a_position_for_an_exploring_move():
    games = np.array([0, 1, 0, 0])
    best, taken = np.float32([[[0.2], [0.9], [0.5], [1]], [[0.2], [0.1], [-0.5], [-1]]])
    # Game 0 threw away 1 at its second move, and the next position turned out to be worth 1.
    second = 0.5 + 0.5 * (1 + 0.5)
    wanted = [0.2 + 0.5 * (second - 0.2), 0.9, second, 1]
    assert lambda_returns(games, best, taken, 0.5).ravel() == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("game", "count"),
    [
        ("tic_tac_toe", 8),
        ("connect_four", 2),
        ("othello", 4),
        ("breakthrough(rows=5,columns=4)", 2),
        ("mancala", 1),
    ],
)
def test_the_symmetries_that_are_found_carry_whole_games_to_games(game, count):
    rules = rules_of(game_of(game))
    symmetries = structure_of(rules).symmetries
    assert len(symmetries.inputs) == count
    for inputs, actions in zip(*symmetries, strict=True):
        for state in random_positions(rules, 40, seed=5)[::7]:
            image = state.get_game().new_initial_state()
            for action in state.history():
                image.apply_action_with_legality_check(actions[action])
            assert (
                np.array(state.observation_tensor())[inputs].tolist() == image.observation_tensor()
            )
