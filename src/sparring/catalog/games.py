"""The built-in games. OpenSpiel's are named by OpenSpiel."""

from sparring.catalog.registry import Registry

GAMES = Registry(
    "game",
    {
        "attack_graph": "games.builtin.attack.game:attack_graph",
        "attack_graph_population": "populations.attack:attack_graph_population",
        "bargaining_lewis": "games.builtin.bargaining:Bargaining",
        "colonel_blotto": "games.builtin.classic:colonel_blotto",
        "closed_game": "games.builtin.classic:closed_game",
        "kuhn_normal_form": "games.builtin.classic:kuhn_normal_form",
        "long_path": "games.builtin.classic:long_path",
        "population": "populations.boards:population",
        "random_zero_sum": "games.builtin.classic:random_zero_sum",
    },
)
