"""The rules of each kind of game, in the one form that looking ahead needs."""
