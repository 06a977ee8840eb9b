"""Whether a game's one text of a position, such as `render()`, may be shown to a player.

It may if it follows from what that player has observed and done. Random play tests this: two
episodes that look the same to the player must have the same text.
"""

import logging
import pickle
import random
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from sparring.core.errors import RunError
from sparring.games.environment import Environment
from sparring.games.episodes import SituatedEpisodes
from sparring.games.playouts import random_turns

_STEPS = 6000
_MOST_EPISODES = 1500
_LONGEST = 200  # steps of one episode


class Showing(NamedTuple):
    """A text that a player may see at its own turns, and perhaps once an episode has ended."""

    at_the_end: bool


EVERYTHING = Showing(at_the_end=True)


class TextEpisodes(SituatedEpisodes):
    """Episodes with one text for all players, which may give secrets away."""

    showing: Showing | None = None

    @abstractmethod
    def whole_text(self, episode: int) -> str | None:
        """The game's own text of the position."""

    @abstractmethod
    def last_view(self, player: int, episode: int) -> object:
        """What the player observes once the episode has ended."""

    def shown(self, player: int, episode: int) -> str | None:
        waiting = [turn.player for turn in self.turns() if episode in turn.episodes]
        if self.showing is None or not (player in waiting or self.showing.at_the_end):
            return None
        return self.whole_text(episode)


class _Moment(NamedTuple):
    """A turn of the player, or the end."""

    view: int  # a hash of what the player sees now
    history: int  # and of all that it has seen and done
    text: str | None
    seed: int
    ended: bool


def safe_showing(game: Environment, player: int) -> Showing | None:
    """None if the game has no text, or one that is not seen to be safe."""
    try:
        moments = list(_moments_in_play(game, player))
    except RunError:  # as when `render` is not implemented
        return None
    at_turns = [moment for moment in moments if not moment.ended]
    if any(moment.text is None for moment in at_turns):
        return None
    if _text_follows(at_turns):
        return Showing(at_the_end=_text_follows([moment for moment in moments if moment.ended]))
    logging.getLogger("sparring").warning(
        "The game's own text may show what this seat cannot see, so you get its observation. Set "
        "perfect_information = True on the game if it hides nothing, or give a State the method "
        "observation_string(player)."
    )
    return None


def _text_follows(moments: list[_Moment]) -> bool:
    """Whether one text goes with each view, or with each history.

    That proves nothing unless most of them recur under another seed.
    """
    for key in (attrgetter("view"), attrgetter("history")):
        texts, seeds = defaultdict(set), defaultdict(set)
        for moment in moments:
            texts[key(moment)].add(moment.text)
            seeds[key(moment)].add(moment.seed)
        recurring = sum(len(seeds[key(moment)]) > 1 for moment in moments)
        if all(len(each) == 1 for each in texts.values()) and 2 * recurring > len(moments):
            return True
    return False


def _moments_in_play(game: Environment, player: int) -> Iterator[_Moment]:
    """Episodes come in threes that begin with the same choices, so that views recur late too.

    The second has other chance events than the first, and the third parts from it by a move.
    """
    rng, steps = random.Random(0), 0
    for seed in range(0, _MOST_EPISODES, 3):
        length = 0
        for chance, parts in ((seed, False), (seed + 1, False), (seed, True)):
            episodes: Any = game.begin(1, chance)
            history = 0
            parting, length = rng.randrange(length + 1) if parts else -1, 0
            choices = np.random.default_rng([seed, 1] if parting == 0 else seed)
            for turns, actions in islice(random_turns(episodes, game.spaces, choices), _LONGEST):
                for turn, action in zip(turns, actions, strict=True):
                    if turn.player == player:
                        view = hash((turn.observations.tobytes(), turn.legal.tobytes()))
                        history = hash((history, view))
                        yield _Moment(view, history, episodes.whole_text(0), chance, ended=False)
                        history = hash((history, action.tobytes()))
                if (length := length + 1) == parting:
                    choices.random(rng.randrange(1, 100))  # so that the next choices differ
            if length < _LONGEST:
                view = hash(
                    (pickle.dumps(episodes.last_view(player, 0)), episodes.returns[0, player])
                )
                yield _Moment(view, hash((history, view)), episodes.whole_text(0), chance, True)
            steps += length
        if steps > _STEPS:
            return
