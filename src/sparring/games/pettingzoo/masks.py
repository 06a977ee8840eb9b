"""Finding the legal actions, as a mask or a list of moves, wherever an environment keeps them."""

import inspect
import logging
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

from sparring.core.errors import quoted

MASK = "action_mask"
_MASK_NAME = re.compile(r"(action|legal|valid|move).*masks?$|^avail_actions$", re.IGNORECASE)
_KINDS = "legal|valid|avail|available|allowed|possible|permitted|playable"
_LIST_NAME = re.compile(
    rf"(get_?)?({_KINDS})[_ -]?((move|action|play)(s|s?_?(list|ids|indices)))|legals?",
    re.IGNORECASE,
)
_PERHAPS = re.compile(r"mask|(^|_)(legal|valid_|avail|allowed_)", re.IGNORECASE)
_MASK_MEMBERS = ("action_masks", MASK, "get_action_mask", "get_action_masks", "valid_action_mask")
_LIST_MEMBERS = tuple(
    f"{get}{kind}_{noun}"
    for kind in ("legal", "valid", "avail", "available")
    for noun in ("actions", "moves")
    for get in ("", "get_")
)


class MoveList(NamedTuple):
    """What an environment gives under a name such as `legal_moves`. It may yet be a mask."""

    name: str
    moves: Any


def mask_among(*holders: Any) -> Any:
    """The mask in an observation or an info, or else a `MoveList`, or None."""
    mask = listed = None
    for holder in holders:
        if hasattr(holder, "keys"):  # far quicker than asking whether it is a Mapping
            if (found := holder.get(MASK)) is not None:
                return found
            for key in holder:
                if mask is None and _names_a_mask(key):
                    mask = holder[key]
                elif listed is None and _names_a_list(key) and holder[key] is not None:
                    listed = MoveList(key, holder[key])
    return listed if mask is None else mask


def mask_reader(env: Any) -> Callable[[Any, Any], Any] | None:
    """From such an environment and an agent to what a member like `action_masks()` gives."""
    for holder, name in _members_of(env):
        member = getattr(holder, name)
        parameters = inspect.signature(member).parameters if callable(member) else {}
        takes_agent = bool(parameters) and (
            name in _MASK_MEMBERS or "agent" in next(iter(parameters))
        )
        if takes_agent or all(each.default is not each.empty for each in parameters.values()):
            break
    else:
        return None

    is_outermost = holder is env
    is_a_mask = name in _MASK_MEMBERS or _names_a_mask(name.removeprefix("get_"))

    def read(env: Any, agent: Any) -> Any:
        found = getattr(env if is_outermost else env.unwrapped, name)
        if callable(found):
            found = found(agent) if takes_agent else found()
        found = found[agent] if isinstance(found, Mapping) and agent in found else found
        return found if is_a_mask or found is None else MoveList(name, found)

    return read


def name_unread_masks(env: Any, *holders: object) -> None:
    """Where no mask was found, warn of whatever sounds like one."""
    keys = [key for holder in holders if isinstance(holder, Mapping) for key in holder]
    for name in (*keys, *(name for _, name in _members_of(env))):
        if _PERHAPS.search(str(name)):
            _warn_once(name)


def _members_of(env: Any) -> list[tuple[Any, str]]:
    holders, names = (env, getattr(env, "unwrapped", env)), (*_MASK_MEMBERS, *_LIST_MEMBERS)
    return [(each, name) for name in names for each in holders if hasattr(each, name)]


@cache
def _names_a_mask(key: object) -> bool:
    return bool(_MASK_NAME.search(str(key)))


@cache
def _names_a_list(key: object) -> bool:
    return bool(_LIST_NAME.fullmatch(str(key)))


@cache
def _warn_once(name: object) -> None:
    logging.getLogger("sparring").warning(
        "The environment has %s, which is not read, so every action counts as legal. If it says "
        'which are, give it as 0s and 1s under "action_mask", in the observation or the info.',
        quoted(name),
    )
