"""The built-in games. OpenSpiel's are named by OpenSpiel."""

from sparring.catalog.registry import Registry

GAMES = Registry(
    "game",
    {
        "attack_graph": "games.attack.game:attack_graph",
        "attack_graph_population": "catalog.attack_population:attack_graph_population",
        "bargaining_lewis": "games.bargaining:Bargaining",
        "colonel_blotto": "games.classic:colonel_blotto",
        "closed_game": "games.classic:closed_game",
        "kuhn_normal_form": "games.classic:kuhn_normal_form",
        "long_path": "games.classic:long_path",
        "population": "catalog.board_population:population",
        "random_zero_sum": "games.classic:random_zero_sum",
    },
)
