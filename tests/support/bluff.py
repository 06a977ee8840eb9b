"""A card game whose equilibrium can be worked out by hand."""


class Bluff:
    """Seat 1 is dealt a card and may bet, and seat 2 may then call.

    Seat 1 bets a high card always and a low card a third of the time. Seat 2 calls two times in
    three. The game is worth 1/3 to seat 1.
    """

    actions = ("pass", "bet")

    def __init__(self):
        self.past = []

    def current_player(self):
        return len(self.past) - 1

    def chance_outcomes(self):
        return [("low", 0.5), ("high", 0.5)]

    def legal_actions(self):
        return self.actions

    def apply_action(self, move):
        self.past.append(move)

    def is_terminal(self):
        return len(self.past) == 3 or "pass" in self.past

    def returns(self):
        stake = 1 if self.past[:1] == ["high"] else -1
        won = {("pass",): stake, ("bet", "pass"): 1, ("bet", "bet"): 2 * stake}
        return [(first := won.get(tuple(self.past[1:]), 0)), -first]

    def observation(self, player):
        return [player, not player and self.past[:1] == ["high"]]
