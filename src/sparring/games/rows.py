"""How a game's observations and actions are laid out in the flat rows that a network sees."""


def channels_come_first(shape: tuple[int, ...] | None) -> bool:
    """Channels are taken to come last, unless the shape plainly has them first."""
    if shape is None or len(shape) != 3:
        return False
    first, middle, last = shape
    return first != middle and (middle == last > 4 or first <= 4 < min(middle, last))
