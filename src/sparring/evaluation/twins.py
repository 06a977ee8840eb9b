"""Twins: two positions that one player cannot tell apart, in which to ask a bot for its move.

They are made by replaying a history, of the bots' own play or of random play, with some unseen
events changed. Where luck cannot be replayed, they are episodes of a large batch that coincide.
"""

import random
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pyspiel

from sparring.core.arrays import Ints
from sparring.core.errors import RunError
from sparring.core.protocols import UNIFORM
from sparring.games.environment import Environment, Seated
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.episodes import OpenSpielEpisodes
from sparring.games.players import Player, rows_of
from sparring.games.playouts import random_turns
from sparring.games.state.game import StateGame

_TWINS = 400  # from each source, over all seats
_MOVES = 60_000  # that may be replayed, over all seats
_LONGEST = 300  # moves of one episode
_CHANGES = 20  # the most that are tried on one history
_EPISODES = 4096  # among which to look for coincidences
_WORDS = 624  # of a Mersenne Twister's state

Question: TypeAlias = Callable[[Player, int], int | None]
"""From a bot and a seed to its move in one position."""
Twins: TypeAlias = tuple[Question, Question]
Bots: TypeAlias = Mapping[int, Player]  # by seat
_Guide: TypeAlias = Callable[[Any], Any]
"""From each state of one episode in turn to the move to make. With no legal one, any is made."""


def twins_of(game: Environment, player: int, bots: Bots, episodes: int) -> Iterator[Twins]:
    """Ask about each pair before taking the next. The bots play at most so many `episodes`."""
    share = _TWINS // game.players
    if histories := _histories_of(game, player):
        yield from islice(_rewritten(histories, bots, episodes, random.Random(player)), share)
    if not lists_its_luck(game):
        yield from islice(_coinciding(game, player), share)


def lists_its_luck(game: Environment) -> bool:
    """Whether every chance event is in the history. If so, no twins means no secrets."""
    if isinstance(game, StateGame):
        return not game.rules.findings.draws
    return isinstance(game, OpenSpielGame) and not game.samples_its_own_chance


def _move(
    game: Environment, batch: SituatedEpisodes, player: int, episode: int, bot: Player, seed: int
) -> int | None:
    """The bot's move in a waiting episode. It may fail in a position that it would never reach."""
    try:
        seat = bot.sit(game, batch, player, np.array([episode]), seed)
        [turn] = [each for each in batch.turns() if each.player == player]
        return int(seat(rows_of(turn, turn.episodes == episode))[0])
    except RunError:
        return None


def _coinciding(game: Environment, player: int) -> Iterator[Twins]:
    """Episodes in which the player has seen and done the same."""
    batch: Any = game.begin(_EPISODES, player)
    pasts = [0] * _EPISODES
    steps = random_turns(batch, game.spaces, np.random.default_rng(player))
    for turns, actions in islice(steps, _LONGEST):
        for turn, chosen in zip(turns, actions, strict=True):
            if turn.player == player:
                ask = partial(_move, game, batch, player)
                pairs = _alike(batch, turn, chosen, pasts)[: _TWINS // 8]  # some for later moves
                yield from ((partial(ask, first), partial(ask, second)) for first, second in pairs)


def _alike(
    batch: SituatedEpisodes, turn: Turn, actions: Ints, pasts: list[int]
) -> list[tuple[int, int]]:
    """Pairs of episodes that look the same so far. Their `pasts` are brought up to date."""
    waiting, pairs = dict[int, int](), []
    for episode, row, legal, action in zip(*turn[1:], actions.tolist(), strict=True):
        text = batch.shown(turn.player, episode)  # which may say more than the row
        seen = hash((pasts[episode], row.tobytes(), legal.tobytes(), text))
        pasts[episode] = hash((seen, action))
        if seen in waiting:
            pairs.append((waiting.pop(seen), int(episode)))
        else:
            waiting[seen] = int(episode)
    return pairs


class _SpielHistories:
    """An OpenSpiel game with explicit chance, as one player sees it."""

    def __init__(self, game: OpenSpielGame, player: int) -> None:
        self.game, self.player, self._kind = game, player, game.game.get_type()
        self.name = game.name
        in_turn = self._kind.dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
        self.first = (
            game.game if in_turn else pyspiel.convert_to_turn_based(game.game)
        ).new_initial_state

    def options(self, state: Any) -> list[Any]:
        if state.is_chance_node():
            return [outcome for outcome, chance in state.chance_outcomes() if chance]
        return list(state.legal_actions())

    def view(self, state: Any) -> Hashable:
        """An information state recalls the past. Without one, each move's observation counts."""
        player, kind = self.player, self._kind
        own = state.current_player() == player
        if state.is_chance_node() or (kind.provides_information_state_string and not own):
            return None
        return (
            own and tuple(state.legal_actions()),
            kind.provides_information_state_string and state.information_state_string(player),
            kind.provides_observation_string and state.observation_string(player),
            own and kind.provides_observation_tensor and tuple(state.observation_tensor(player)),
        )

    def batch_at(self, history: "_History", seed: int) -> SituatedEpisodes:
        return OpenSpielEpisodes(self.game, 1, seed, [history.moves])

    def resampled(self, state: Any) -> None:
        """OpenSpiel's own resampling is not needed, and in some games it crashes the process."""

    def guide(self, bots: Bots, seed: int) -> _Guide:
        """The bots play a whole episode first, as they may keep notes from move to move."""
        moves: list[int] = []

        def note(state: Any, mover: int, action: Any) -> None:
            if isinstance(action, list):  # which the turn-based form takes one by one
                moves.extend(move for i, move in enumerate(action) if state.legal_actions(i))
            else:
                moves.append(action)

        population = [[bots.get(seat, UNIFORM)] for seat in range(self.game.players)]
        with suppress(RunError):
            seated: Any = Seated(
                self.game, (), population, np.zeros((1, len(population)), int), seed
            )
            seated.situated.listen(0, note)
            seated.turns()
        planned = iter(moves)
        return lambda state: next(planned, None)


class _StateHistories:
    """A game of `State`s that the global generators and the moves determine."""

    def __init__(self, game: StateGame, player: int) -> None:
        self.game, self.player, self.first = game, player, game.rules.make
        self.name = game.rules.name

    def options(self, state: Any) -> list[Any]:
        position = self.game.rules.position(state)
        if position.current_player() < 0:
            return [outcome for outcome, _ in self.game.rules.outcomes(state)]
        return list(map(position.move, position.legal_actions()))

    def view(self, state: Any) -> Hashable:
        if state.current_player() != self.player:
            return None
        position = self.game.rules.position(state)
        return position.observation(self.player).tobytes(), *position.legal_actions()

    def batch_at(self, history: "_History", seed: int) -> SituatedEpisodes:
        return self.game.episodes_at([history.state])

    def resampled(self, state: Any) -> Any:
        """The class's own draw, if it has one. Late in a game, few single changes go unnoticed."""
        draw = getattr(state, "resample_from_infostate", None)
        return draw and draw(self.player)

    def guide(self, bots: Bots, seed: int) -> _Guide:
        def move(state: Any) -> Any:
            if (bot := bots.get(mover := state.current_player())) is None:
                return None
            action = _move(self.game, self.game.episodes_at([state]), mover, 0, bot, seed)
            return None if action is None else self.game.rules.move(state, action)

        return move


_Histories: TypeAlias = _SpielHistories | _StateHistories


def _histories_of(game: Environment, player: int) -> _Histories | None:
    """None if the game's episodes cannot be replayed."""
    if isinstance(game, StateGame) and game.rules.findings.repeats:
        return _StateHistories(game, player)
    if isinstance(game, OpenSpielGame) and not game.samples_its_own_chance:
        return _SpielHistories(game, player)
    return None


@dataclass(frozen=True, eq=False)
class _History:
    """`luck` is the state of the global generators, from which `drawn` numbers were taken.

    Each number is one word of that state, so a new word changes one draw and leaves the others.
    """

    luck: list[int]
    moves: list[Any]
    own: list[bool]  # for each move, whether it is the player's
    views: list[Hashable]  # before each move
    state: Any = None
    drawn: int = 0


class _Replayer:
    """Plays histories, and counts their moves."""

    def __init__(self, histories: _Histories, rng: random.Random) -> None:
        self._histories, self._rng, self.moves = histories, rng, 0

    def played(self, guide: _Guide | None) -> _History:
        luck = [] if lists_its_luck(self._histories.game) else self._words(_WORDS)
        state, history = self._first(luck), _History(luck, [], [], [])
        while not state.is_terminal() and len(history.moves) < _LONGEST:
            history.own.append(state.current_player() == self._histories.player)
            history.views.append(self._histories.view(state))
            options, move = self._histories.options(state), guide and guide(state)
            history.moves.append(move if move in options else self._rng.choice(options))
            state.apply_action(history.moves[-1])
        self.moves += len(history.moves)
        return history

    def again(self, history: _History, length: int, changed: int = -1) -> _History | None:
        """Its first moves, with another at `changed`. None if the player would notice."""
        state, moves, displaced = self._first(history.luck), list[Any](), list[Any]()
        for k, view in enumerate(history.views[: length + 1]):
            self.moves += 1
            if state.is_terminal() or self._histories.view(state) != view:
                return None
            if k == length:
                break
            options, move = self._histories.options(state), history.moves[k]
            if k == changed:
                displaced = [move]
                move = self._rng.choice([each for each in options if each != move] or options)
            elif move not in options:  # a card that is now dealt earlier changes places
                move = self._rng.choice([each for each in displaced if each in options] or options)
            moves.append(move)
            state.apply_action(move)
        drawn = max(random.getstate()[1][-1], np.random.get_state()[2]) if history.luck else 0  # type: ignore[index] # noqa: NPY002
        return replace(history, moves=moves, state=state, drawn=int(drawn))

    def twin_of(self, history: _History) -> _History | None:
        """None if no change was found that goes unnoticed."""
        if (drawn := self._histories.resampled(history.state)) is not None:
            return replace(history, state=drawn)
        twin = history
        for _ in range(min(len(history.moves) + history.drawn, _CHANGES)):
            twin = self._changed(twin) or twin
        return None if (twin.luck, twin.moves) == (history.luck, history.moves) else twin

    def _changed(self, history: _History) -> _History | None:
        """With one draw, or one move of chance or another player, changed unnoticed."""
        length = len(history.moves)
        others = [k for k in range(length) if not history.own[k]]
        if not (events := len(others) + history.drawn):
            return None
        if (event := self._rng.randrange(events)) >= history.drawn:
            return self.again(history, length, others[event - history.drawn])
        luck = [*history.luck[:event], *self._words(1), *history.luck[event + 1 :]]
        return self.again(replace(history, luck=luck), length)

    def _words(self, count: int) -> list[int]:
        return [self._rng.getrandbits(32) for _ in range(count)]

    def _first(self, luck: list[int]) -> Any:
        if luck:
            random.setstate((3, (*luck, 0), None))
            np.random.set_state(("MT19937", np.array(luck, np.uint32), 0, 0, 0.0))  # noqa: NPY002
        return self._histories.first()


def _rewritten(
    histories: _Histories, bots: Bots, episodes: int, rng: random.Random
) -> Iterator[Twins]:
    """Decisions, each beside the same history with unseen events changed.

    The bots play so many `episodes`, three in each four, and the others are random. Half of the
    decisions are an episode's last, where a look at the next position shows who has won.
    """
    game, replayer = histories.game, _Replayer(histories, rng)

    def ask(history: _History, bot: Player, seed: int) -> int | None:
        return _move(game, histories.batch_at(history, seed), histories.player, 0, bot, seed)

    for number in range(_TWINS):
        if replayer.moves > _MOVES / game.players:
            return
        guided = number % 4 and 3 * number < 4 * episodes
        with foreign(histories.name, "game"), seeded_globals(rng):
            whole = replayer.played(histories.guide(bots, number) if guided else None)
            if not (turns := np.flatnonzero(whole.own).tolist()):
                continue
            original = replayer.again(whole, rng.choice([turns[-1], rng.choice(turns)]))
            twin = original and replayer.twin_of(original)
        if original and twin:
            yield partial(ask, original), partial(ask, twin)
