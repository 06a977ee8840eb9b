"""Whether a user's bot looks at what its player cannot see.

A bot is handed a whole position, hidden cards and all. What it wins with them says nothing about
an answer's regret. So it is asked in twins, and it peeks if its moves in them differ by more than
its own randomness explains. Where too few twins are found, a bot is cleared only if it reads
nothing but its player's view.
"""

import random
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from sparring.core.protocols import Game, hides_nothing
from sparring.core.steps import counting_steps
from sparring.evaluation.policies import Answer
from sparring.evaluation.twins import Bots, lists_its_luck, twins_of
from sparring.games.environment import Environment
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.players import Player
from sparring.games.playouts import random_turns
from sparring.games.scripted import Scripted
from sparring.games.state.game import StateGame
from sparring.games.tree.game import TreeGame

_FEWEST_TWINS = 10  # of a seat, for a verdict
_ASKINGS, _MOST_SUSPECTS = 32, 40  # in each of two twins that got different moves; such pairs
_FALSE_ALARM = 1e-6  # at each look at the evidence
_BLINDFOLDED_EPISODES = 100
_PUBLIC = ("current_player", "is_terminal", "action", "get_game", "num_")  # how names begin
_OWN = ("observation", "information_state", "legal_action")  # the same, of one player's view


def peeks(opponent: Answer, games: int) -> bool | None:
    """Whether any of its moves depends on what is hidden. None if that cannot be tested.

    A bot may be slow, so it plays only a share of the `games` of its match here.
    """
    bots = [
        (player, each)
        for player, strategies in enumerate(opponent.on_support().population)
        for each in strategies
        if isinstance(each, Player) and each.may_peek
    ]
    if not bots or (game := _with_secrets(opponent.game)) is None:
        return False
    with counting_steps(apart=True):
        verdicts = [
            _peeks_in_seat(game, player, bot, dict(bots), games // (4 * game.players))
            for player, bot in bots
        ]
    return True if any(verdicts) else None if None in verdicts else False


def _with_secrets(game: Game) -> Environment | None:
    """The form in which bots play the game, if the positions that they get hold any secret."""
    if isinstance(game, StateGame):
        return None if game.rules.searchable else game  # a copied generator tells the future
    if hides_nothing(game):
        return None
    if isinstance(game, TreeGame):
        return game.in_states.game
    return game if isinstance(game, Environment) and game._gives_positions else None


def _peeks_in_seat(
    game: Environment, player: int, bot: Player, bots: Bots, episodes: int
) -> bool | None:
    """Pearson's test of homogeneity, pooled over the twins whose first moves differed."""
    from scipy.special import chdtrc

    rng = random.Random(player)
    tested, suspects, statistic, freedom = 0, 0, 0.0, 0
    for first, second in twins_of(game, player, bots, episodes):
        tested, seed = tested + 1, rng.getrandbits(31)
        if first(bot, seed) == second(bot, seed):
            continue
        # Shared seeds leave no noise in a bot that draws from the generators that Sparring seeds.
        moves = [(first(bot, seed + k), second(bot, seed + k)) for k in range(1, _ASKINGS + 1)]
        here, there = map(Counter, zip(*moves, strict=True))
        statistic += sum((here[m] - there[m]) ** 2 / both for m, both in (here + there).items())
        freedom, suspects = freedom + len(here + there) - 1, suspects + 1
        if freedom and chdtrc(freedom, statistic) < _FALSE_ALARM:
            return True
        if suspects == _MOST_SUSPECTS:
            break
    if lists_its_luck(game) or tested >= _FEWEST_TWINS or _reads_only_its_view(game, player, bot):
        return False
    return None


def _reads_only_its_view(game: Environment, player: int, bot: Player) -> bool:
    """Whether a function, in random play, asks its positions for nothing but the player's view."""
    if not isinstance(bot, Scripted):
        return False
    batch: Any = game.begin(_BLINDFOLDED_EPISODES, player)
    for turns, _ in random_turns(batch, game.spaces, np.random.default_rng(player)):
        for position, *rest in (x for t in turns if t.player == player for x in batch.arguments(t)):
            blindfold = _Blindfold(position, player)
            with suppress(Exception), foreign("bot"), seeded_globals(random.Random(0)):
                bot.move(blindfold, *rest)
                if not blindfold.lifted:
                    continue
            return False
    return True


class _Blindfold:
    """A position that has only what one player may ask of it."""

    def __init__(self, position: Any, player: int) -> None:
        self.__position, self.__player, self.lifted = position, player, False

    def __repr__(self) -> str:
        self.lifted = True
        return ""

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.__position, name)
        self.lifted |= not name.startswith(_PUBLIC + _OWN)
        if not (name.startswith(_OWN) and callable(found)):
            return found

        def of_the_player(*players: int) -> Any:
            self.lifted |= any(each != self.__player for each in players)
            return found(*players)

        return of_the_player
