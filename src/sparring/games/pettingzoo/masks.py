"""Finding the mask of legal actions, wherever an environment keeps it."""

import inspect
import logging
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from sparring.core.errors import quoted

MASK = "action_mask"
_SURELY = re.compile(r"(action|legal|valid|move).*masks?$", re.IGNORECASE)
_PERHAPS = re.compile(r"mask|(^|_)(legal|valid_|avail|allowed_)", re.IGNORECASE)
_MEMBERS = (
    *("action_masks", MASK, "get_action_mask", "get_action_masks", "valid_action_mask"),
    *("legal_actions", "legal_moves", "valid_actions", "valid_moves", "get_avail_actions"),
)


def mask_among(*holders: Any) -> Any:
    """The mask in an observation or an info, or None."""
    found = None
    for holder in holders:
        if hasattr(holder, "keys"):  # far quicker than asking whether it is a Mapping
            if (mask := holder.get(MASK)) is not None:
                return mask
            for key in holder:
                if found is None and _names_a_mask(key):
                    found = holder[key]
    return found


def mask_reader(env: Any) -> Callable[[Any], Any] | None:
    """From an agent to its mask, if the environment has a member such as `action_masks()`."""
    for holder, name in _members_of(env):
        if _names_a_mask(name):
            takes_agent = callable(member := getattr(holder, name)) and _has_parameters(member)
            break
    else:
        return None

    def read(agent: Any) -> Any:
        found = getattr(holder, name)
        if callable(found):
            found = found(agent) if takes_agent else found()
        return found[agent] if isinstance(found, Mapping) and agent in found else found

    return read


def name_unread_masks(env: Any, *holders: object) -> None:
    """Where no mask was found, warn of whatever sounds like one."""
    keys = [key for holder in holders if isinstance(holder, Mapping) for key in holder]
    for name in (*keys, *(name for _, name in _members_of(env))):
        if _PERHAPS.search(str(name)):
            _warn_once(name)


def _members_of(env: Any) -> list[tuple[Any, str]]:
    holders = (env, getattr(env, "unwrapped", env))
    return [(each, name) for each in holders for name in _MEMBERS if hasattr(each, name)]


def _has_parameters(method: Callable[..., Any]) -> bool:
    return bool(inspect.signature(method).parameters)


@cache
def _names_a_mask(key: object) -> bool:
    return bool(_SURELY.search(str(key)))


@cache
def _warn_once(name: object) -> None:
    logging.getLogger("sparring").warning(
        "The environment has %s, which is not read, so every action counts as legal. If it says "
        'which are, give it as 0s and 1s under "action_mask", in the observation or the info.',
        quoted(name),
    )
