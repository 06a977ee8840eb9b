"""From whatever a user gives as `network=` to a network, and from a built-in one to its spec."""

from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any, NamedTuple

from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.imports import import_own
from sparring.core.specs import Spec, parse_spec
from sparring.learning.networks.conv import ConvNet
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network

BUILT_IN: dict[str, type[MLP | ConvNet]] = {"mlp": MLP, "conv": ConvNet}

_OWN = "A network of your own"


class _Functions(NamedTuple):
    init: Callable[..., Any]
    apply: Callable[..., Any]


def network_of(given: object) -> Network:
    """The network that a spec, a class, a pair `(init, apply)` or a network stands for."""
    if isinstance(given, str):
        given = _named(parse_spec(given))
    if isinstance(given, type):
        given = _made(given, Spec(given.__name__))
    if isinstance(given, tuple | list) and len(given) == 2 and not isinstance(given, Network):
        require_jax(_OWN)
        init, apply = (import_own(part) if isinstance(part, str) else part for part in given)
        given = _Functions(init, apply)
    for function in ("init", "apply"):
        if not callable(getattr(given, function, None)):
            raise InputError(
                f"network is of type {type(given).__name__}, which has no function {function}. "
                "Give mlp, conv, a Flax linen module, or a pair of functions (init, apply)."
            )
    assert isinstance(given, Network)
    return given


def built_in(spec: Spec) -> Network:
    """The built-in network that a spec names. This never imports anything."""
    if spec.name not in BUILT_IN:
        way_out = f"Choose from {', '.join(BUILT_IN)}, or give package.module:object."
        raise unknown_name("network", spec.name, BUILT_IN, way_out)
    options = [field.name for field in fields(BUILT_IN[spec.name])]
    for key in sorted(spec.options.keys() - options):
        listed = f"Its options are {', '.join(options)}."
        raise unknown_name(f"{spec.name} option", key, options, listed)
    network: Network = _made(BUILT_IN[spec.name], spec)
    return network


def spec_of(network: Any) -> Spec | None:
    """A built-in network's spec, with all its options. A user's network has none."""
    name = next((name for name, kind in BUILT_IN.items() if type(network) is kind), None)
    return None if name is None else Spec(name, (), asdict(network))


def require_jax(purpose: str) -> None:
    """Say how to install JAX, if it is missing."""
    try:
        import jax  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"{purpose} needs JAX, which is not installed. In Sparring's clone, run: "
            'pip install ".[jax]"'
        ) from error


def _named(spec: Spec) -> object:
    if ":" not in spec.name:
        return built_in(spec)
    require_jax(_OWN)  # before the user's module fails for want of it
    found = import_own(spec.name)
    return _made(found, spec) if spec.arguments or spec.options else found


def _made(maker: Callable[..., Any], spec: Spec) -> Any:
    try:
        return maker(*spec.arguments, **spec.options)
    except TypeError as error:
        raise InputError(
            f"Cannot make the network {quoted(spec)}: {printable(str(error))}. Give its options "
            "as name(key=value, ...)."
        ) from error
