"""Twins: two positions that one player cannot tell apart, in which to ask a bot for its move.

One comes from the bots' own play or from random play, and the other is a world that is drawn from
it. Where luck cannot be replayed, they are episodes of a large batch that coincide.
"""

import copy
import random
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, zip_longest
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
from sparring.games.rules import CHANCE, TERMINAL
from sparring.games.state.game import StateGame
from sparring.games.worlds.forms import Form, StateForm
from sparring.games.worlds.histories import Past

_TWINS = 400  # from each source, over all seats
_MOVES = 120_000  # that may be replayed, over all seats
_LONGEST = 300  # moves of one episode
_CHANGES = 20  # the most that are tried on one history
_EPISODES = 4096  # among which to look for coincidences
_WORDS = 624  # of a Mersenne Twister's state
_FLIPS = (0, *random.Random(0).sample(range(2**32), 15))  # the bits that may change in a word

Question: TypeAlias = Callable[[Player, int], int | None]
"""From a bot and a seed to its move in one position."""
Twins: TypeAlias = tuple[Question, Question]
Bots: TypeAlias = Mapping[int, Player]  # by seat
_Guide: TypeAlias = Callable[[Any], Any]
"""From each state of one episode in turn to the move to make. With no legal one, any is made."""


def twins_of(game: Environment, player: int, bots: Bots, episodes: int) -> Iterator[Twins]:
    """Ask about each pair before taking the next. The bots play at most so many `episodes`."""
    share = _TWINS // game.players
    if form := _watching(game, player):
        yield from islice(_rewritten(form, bots, episodes, random.Random(player)), share)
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


class _Watching(Form):
    """A game in which a player's view is all that a bot may fairly read, and has read so far.

    Where a game draws from the global generators, `luck` is their first state. Each draw takes one
    of its words, so an episode begins with events that may change the first `drawn` words.
    """

    def __init__(self, game: Any, player: int) -> None:
        self.game, self.player = game, player
        self.luck: list[int] = []
        self.drawn = self.moves = 0

    def first(self) -> "_Watched":
        return _Watched(self)

    def observations(self, states: Sequence[Any], player: int) -> Any:
        return np.array([hash((each.trail, self.view(each.state))) for each in states])

    @abstractmethod
    def begin(self) -> Any:
        """The game's first state."""

    @abstractmethod
    def view(self, state: Any) -> Hashable:
        """What the player is shown in one state."""

    @abstractmethod
    def batch_at(self, watched: "_Watched", seed: int) -> SituatedEpisodes:
        """One episode, which waits in that position."""

    @abstractmethod
    def guide(self, bots: Bots, seed: int) -> _Guide:
        """How the bots play one episode."""


class _Watched:
    """An episode of that form. A copy is a replay, which puts the global generators back too."""

    def __init__(self, form: _Watching, moves: Sequence[int] = ()) -> None:
        self._form, self.moves, self.trail = form, list[int](), 0
        self.state = None if form.drawn else self._begun()
        for move in moves:
            self.apply_action(move)

    def clone(self) -> "_Watched":
        return _Watched(self._form, self.moves)

    def current_player(self) -> int:
        return CHANCE if self.state is None else int(self.state.current_player())

    def legal_actions(self) -> list[int]:
        if self.state is None:
            return list(_FLIPS)
        if self.state.current_player() == CHANCE:
            return [outcome for outcome, chance in self.state.chance_outcomes() if chance]
        return list(self.state.legal_actions())

    def apply_action(self, move: int) -> None:
        self.moves.append(move)
        if self.state is not None:
            self._form.moves += 1
            if view := self._form.view(self.state):
                self.trail = hash((self.trail, view))
            self.state.apply_action(move)
        elif len(self.moves) == self._form.drawn:
            self.state = self._begun()

    def _begun(self) -> Any:
        if luck := [x ^ flip for x, flip in zip_longest(self._form.luck, self.moves, fillvalue=0)]:
            random.setstate((3, (*luck, 0), None))
            np.random.set_state(("MT19937", np.array(luck, np.uint32), 0, 0, 0.0))  # noqa: NPY002
        return self._form.begin()


class _InOpenSpiel(_Watching):
    """OpenSpiel's own resampling is not needed, and in some games it crashes the process."""

    def __init__(self, game: OpenSpielGame, player: int) -> None:
        super().__init__(game, player)
        self.name, self._kind = game.name, game.game.get_type()
        in_turn = self._kind.dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
        self._in_turns = game.game if in_turn else pyspiel.convert_to_turn_based(game.game)

    def begin(self) -> Any:
        return self._in_turns.new_initial_state()

    def view(self, state: Any) -> Hashable:
        """An information state recalls the past. Without one, each move's observation counts."""
        player, kind = self.player, self._kind
        own = state.current_player() == player
        if state.is_chance_node() or (kind.provides_information_state_string and not own):
            return None
        return (
            kind.provides_information_state_string and state.information_state_string(player),
            kind.provides_observation_string and state.observation_string(player),
            own and kind.provides_observation_tensor and tuple(state.observation_tensor(player)),
        )

    def batch_at(self, watched: _Watched, seed: int) -> SituatedEpisodes:
        return OpenSpielEpisodes(self.game, 1, seed, [watched.moves])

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


class _InStates(_Watching):
    """A game of `State`s that the global generators and the moves determine."""

    def __init__(self, game: StateGame, player: int) -> None:
        super().__init__(game, player)
        self._plain = StateForm(game)
        self.name, self.resamples = self._plain.name, self._plain.resamples

    def begin(self) -> Any:
        return self._plain.first()

    def view(self, state: Any) -> Hashable:
        own = state.current_player() == self.player
        return bytes(state.observation(self.player).data) if own else None

    def resampled(self, state: _Watched, player: int, rng: random.Random) -> _Watched:
        twin = copy.copy(state)
        twin.state = self._plain.resampled(state.state, player, rng)
        return twin

    def batch_at(self, watched: Any, seed: int) -> SituatedEpisodes:
        return self.game.episodes_at([watched.state.state])  # type: ignore[no-any-return]

    def guide(self, bots: Bots, seed: int) -> _Guide:
        def move(state: Any) -> int | None:
            if (bot := bots.get(mover := state.current_player())) is None:
                return None
            return _move(self.game, self.game.episodes_at([state.state]), mover, 0, bot, seed)

        return move


def _watching(game: Environment, player: int) -> _Watching | None:
    """None if the game's episodes cannot be replayed."""
    if isinstance(game, StateGame) and game.rules.findings.repeats:
        return _InStates(game, player)
    if isinstance(game, OpenSpielGame) and not game.samples_its_own_chance:
        return _InOpenSpiel(game, player)
    return None


def _decision(form: _Watching, guide: _Guide | None, rng: random.Random) -> _Watched | None:
    """One of the player's decisions in a new episode.

    Half of them are an episode's last, where a look at the next position shows who has won.
    """
    form.luck = [] if lists_its_luck(form.game) else [rng.getrandbits(32) for _ in range(_WORDS)]
    form.drawn = 0
    whole, turns = form.first(), []
    while (mover := whole.current_player()) != TERMINAL and len(whole.moves) < _LONGEST:
        if mover == form.player:
            turns.append(len(whole.moves))
        options, move = whole.legal_actions(), guide and guide(whole.state)
        whole.apply_action(move if move in options else rng.choice(options))
    if not turns:
        return None
    return _Watched(form, whole.moves[: rng.choice([turns[-1], rng.choice(turns)])])


def _twin_of(form: _Watching, original: _Watched, rng: random.Random) -> _Watched | None:
    """None if no change was found that goes unnoticed."""
    if form.resamples:  # late in a game, few single changes go unnoticed
        world: _Watched = form.resampled(original, form.player, rng)
        return world
    if form.luck:
        form.drawn = int(max(random.getstate()[1][-1], np.random.get_state()[2]))  # type: ignore[index] # noqa: NPY002
    past, history, _ = Past.along(form, form.player, [0] * form.drawn + original.moves)
    events = [(turn, place) for turn, own in enumerate(history) for place in range(len(own))]
    twin = past.changed(history, rng.sample(events, min(len(events), _CHANGES)), rng, tries=2)
    return None if twin == history else _Watched(form, past.moves(twin))


def _rewritten(form: _Watching, bots: Bots, episodes: int, rng: random.Random) -> Iterator[Twins]:
    """Decisions, each beside the same history with unseen events changed.

    The bots play so many `episodes`, three in each four, and the others are random.
    """

    def ask(watched: _Watched, bot: Player, seed: int) -> int | None:
        return _move(form.game, form.batch_at(watched, seed), form.player, 0, bot, seed)

    for number in range(_TWINS):
        if form.moves > _MOVES / form.game.players:
            return
        guided = number % 4 and 3 * number < 4 * episodes
        with foreign(form.name, "game"), seeded_globals(rng):
            original = _decision(form, form.guide(bots, number) if guided else None, rng)
            twin = original and _twin_of(form, original, rng)
        if original and twin:
            yield partial(ask, original), partial(ask, twin)
