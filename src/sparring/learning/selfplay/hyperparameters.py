"""Every constant of self-play and of the league, as the fields of one record."""

from dataclasses import KW_ONLY, dataclass

from sparring.core.checks import check_choice, check_count, check_number, check_switch
from sparring.learning.networks.choice import network_of
from sparring.learning.networks.protocol import Network


@dataclass(frozen=True)
class Hyperparameters:
    """The options of `League` and `SelfPlay`. Payoffs are in standard deviations of random play."""

    network: Network | str | None = None
    """A `Network` or its spec. By default an MLP whose width suits the game."""
    memory: bool = False
    """Whether each player remembers the episode so far."""
    learning_rate: float | None = None
    """At the start. It falls to zero. By default, 0.025 over the root of the default width.

    It is lower in long episodes, whose decisions share an outcome, and more so after `--start`.
    """
    temperature: float = 0.1
    """The weight of the entropy at the start."""

    _: KW_ONLY

    cooling: float = 0.4
    """The share of the temperature that is left at the end, unless the regret changes it."""
    exploration: float = 0.2
    """The probability of a random action at the start. It falls to half of that."""
    short_episode: float = 5.0
    """With more decisions than this, a player's temperature and `floor` fall in proportion."""
    short_greedy_episode: float = 15.0
    """The same with perfect information, where the answer will be played greedily."""
    explored: float = 0.4
    """The share of a short episode past which exploration falls in proportion too."""
    trace: float = 0.8
    """Retrace's λ. In longer episodes it rises, so that a trace covers the same share of them."""
    discount: float = 0.9
    """Among partners who are paid on the way, the discount at the start. It rises to 1."""
    lenience: float = 0.9
    """The share of their training after which gains that they lose again are not forgiven."""
    floor: float = 0.002
    """The probability below which an action is pushed back up."""
    push: float = 0.02
    """How hard it is pushed."""
    clip: float = 0.3
    """For continuous actions, PPO's bound on the ratio of new and old densities."""
    minibatch: int = 256
    """The decisions in one update."""
    batch: int | None = None
    """The episodes that are played with one set of weights. By default 16 to 256."""
    shards: int | None = None
    """The tasks into which a batch is split. By default 16 if the rules are in Python, or 1 or 2.

    If it is given, it also holds for the run's responses, payoffs and closing audit.
    """
    lag: int | None = None
    """How many batches the actors may be ahead of the learner. By default 1 or 0, by the game."""
    long_game: float = 32.0
    """The steps of an episode from which rivals with hidden information have the full lag."""

    rounds: int = 10
    """Of training, unless the budget is in iterations."""
    snapshots: int = 5
    """In each round."""
    averaging: float = 0.1
    """The late mean, which is each round's answer, has the snapshots of this last share."""
    long_averaging: float = 0.6
    """The long mean has those of this share."""
    recency: float = 3.0
    """In the long mean, a snapshot's weight is its time to this power."""
    probing: float = 0.03
    """The share of each round's steps that goes to responses, which measure the answer."""
    circling: float = 0.25
    """The regret from circling over that from entropy, above which the temperature rises.

    Below it, the temperature falls.
    """
    most_heat: float = 3.0
    """The largest factor by which the temperature is raised or lowered. 1 turns that rule off."""
    playoff: float = 0.09
    """The share of the budget in which responses choose among the finalists."""
    short_playoff: float = 0.018
    """The same with perfect information or among partners, where it has less to decide."""
    margin: float = 1.0
    """The standard errors by which a finalist must beat the leader."""
    greedy_margin: float = 2.0
    """The same for the greedy copy."""
    table_share: float = 0.02
    """The share of each round's steps that measures the game among the players of `--against`."""
    least_share: float = 0.1
    """The least share of its episodes in which it first meets the players of `--against`."""
    imitation: float = 0.3
    """The largest share of the budget in which the learner imitates the player of `--start`."""
    imitated: float = 0.05
    """The entropy at which imitation ends early. Going on would only make the policy rigid."""
    rehearsals: int = 2
    """The passes that it then makes over each batch, as a bot's moves are often costly."""
    finalists: tuple[str, ...] = ("long", "greedy")
    """Which of `long`, `late` and `greedy` enter the playoff. The first is the favourite."""

    def __post_init__(self) -> None:
        check_switch("memory", self.memory)
        for name in (
            "temperature",
            "push",
            "circling",
            "recency",
            "margin",
            "imitated",
            "greedy_margin",
        ):
            check_number(name, getattr(self, name), high=100)
        for name in ("exploration", "trace", "averaging", "long_averaging", "least_share"):
            check_number(name, getattr(self, name), high=1)
        for name in ("cooling", "floor", "clip", "discount", "lenience"):
            check_number(name, getattr(self, name), high=1, above=True)
        for name in ("probing", "playoff", "short_playoff", "table_share", "imitation"):
            check_number(name, getattr(self, name), high=0.5, above=True)
        for name in (
            "learning_rate",
            "short_episode",
            "short_greedy_episode",
            "explored",
            "long_game",
            "most_heat",
        ):
            if (value := getattr(self, name)) is not None:
                check_number(name, value, above=True)
        for name in ("minibatch", "batch", "shards", "rounds", "snapshots", "rehearsals"):
            if (value := getattr(self, name)) is not None:
                check_count(name, value, 1, 2**20)
        if self.lag is not None:
            check_count("lag", self.lag, 0, 16)
        listed = self.finalists if isinstance(self.finalists, list | tuple) else [self.finalists]
        for name in listed:
            check_choice("finalists", name, ("long", "late", "greedy"))
        object.__setattr__(self, "finalists", tuple(listed))
        if self.network is not None:
            object.__setattr__(self, "network", network_of(self.network))
