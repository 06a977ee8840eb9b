"""The dice game Pig, and a bot for it.

Roll a die as often as you dare, adding up the pips. Hold to bank them, but a 1 loses them and ends
your turn. The first to bank 100 wins.

    sparring run pig:Pig --minutes 2 --out pig_run
    sparring evaluate pig_run --game pig:Pig --against pig:hold_at_twenty
    sparring play pig_run --game pig:Pig
"""

import sparring


class Pig:
    actions = ("roll", "hold")
    perfect_information = True

    def __init__(self, players=2, goal=100):
        self.goal, self.banked = goal, [0] * players
        self.player, self.at_stake, self.rolling = 0, 0, True

    def current_player(self):
        return sparring.CHANCE if self.rolling else self.player

    def legal_actions(self):
        return self.actions

    def chance_outcomes(self):
        return [(pips, 1 / 6) for pips in range(1, 7)]

    def apply_action(self, action):
        if action == "hold":
            self.banked[self.player] += self.at_stake
        if action in ("hold", 1):
            self.player, self.at_stake = (self.player + 1) % len(self.banked), 0
        elif action != "roll":
            self.at_stake += action
        self.rolling = action in ("roll", "hold", 1)  # a turn begins with a roll

    def is_terminal(self):
        return max(self.banked) >= self.goal

    def returns(self):
        return [float(score >= self.goal) for score in self.banked]

    def observation(self, player):
        scores = self.banked[player:] + self.banked[:player]
        wins_by_holding = scores[0] + self.at_stake >= self.goal
        return [*(score / self.goal for score in scores), self.at_stake / 20, wins_by_holding]

    def __str__(self):
        return f"Banked: {self.banked}. At stake: {self.at_stake}."


def hold_at_twenty(state):
    """The well-known rule of thumb, which banks the most points in a turn on average."""
    enough = min(20, state.goal - state.banked[state.player])
    return "hold" if state.at_stake >= enough else "roll"
