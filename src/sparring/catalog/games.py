"""The built-in games. OpenSpiel's are named by OpenSpiel."""

from sparring.catalog.registry import Registry

GAMES = Registry(
    "game",
    {
        "blotto": "games.classic:blotto",
        "closed_game": "games.classic:closed_game",
        "kuhn_normal_form": "games.classic:kuhn_normal_form",
        "long_path": "games.classic:long_path",
        "random_zero_sum": "games.classic:random_zero_sum",
    },
)
