"""The constants of learning by lookahead."""

from dataclasses import dataclass
from typing import NamedTuple

from sparring.core.checks import check_count, check_number


class BatchSettings(NamedTuple):
    """The settings for one batch of games, as far as they change during the training."""

    moves: int
    trace: float
    temperature: float
    policy_temperature: float
    exploration: float
    opening: int
    imitating: bool


@dataclass(frozen=True, kw_only=True)
class LookaheadSettings:
    """Temperatures are shares of the mean gap in value between the best move and the others."""

    width: int = 128
    """The numbers in a row of the table of patterns."""
    units: int = 32
    """The width of the dense layer."""
    moves: int = 6
    """The most moves that are tried in one position, at the start."""
    last_moves: int = 16
    """The same at the end, when finding the very best move matters more than playing many games."""
    trace: float = 0.92
    """The λ of the returns at the start."""
    last_trace: float = 0.75
    """The λ at the end."""
    temperature: float = 0.25
    """Of the softmax from which moves are drawn. It falls to a third of this."""
    policy_temperature: float = 0.3
    """Of the softmax that the policy learns."""
    policy_weight: float = 0.3
    """Of the policy's loss, beside the value's."""
    exploration: float = 0.03
    """The share of moves that are drawn uniformly from those that were tried."""
    opening: float = 0.5
    """The longest random opening, as a share of the length of a game."""
    learning_rate: float = 0.005
    """Of the table. It falls almost to zero."""
    dense_rate: float = 0.07
    """The rate of the dense layers, as a share of the table's."""
    positions: int = 2000
    """In one of the first batches. Later batches are up to three times as large."""
    passes: int = 2
    """Over each batch. Each pass sees a position under another symmetry."""
    guests: float = 0.2
    """The share of games that are played against the players of `--against`."""
    imitation: float = 0.1
    """The share of the training in which half of the games imitate the player of `--start`."""

    def __post_init__(self) -> None:
        for name in ("width", "units", "moves", "last_moves", "positions", "passes"):
            check_count(
                name, getattr(self, name), 2 if name in ("width", "moves", "last_moves") else 1
            )
        for name in ("temperature", "policy_temperature", "policy_weight", "learning_rate"):
            check_number(name, getattr(self, name), above=True)
        for name in ("trace", "last_trace", "exploration", "opening", "guests", "imitation"):
            check_number(name, getattr(self, name), 0, 1)

    def schedule(self, done: float, gap: float, length: float) -> BatchSettings:
        """When this share of the training is done, in games of this many moves."""
        return BatchSettings(
            round(self.moves + done * (self.last_moves - self.moves)),
            self.trace + done * (self.last_trace - self.trace),
            gap * self.temperature * (1 - 2 / 3 * done),
            gap * self.policy_temperature,
            self.exploration,
            round(self.opening * length),
            done < self.imitation,
        )
