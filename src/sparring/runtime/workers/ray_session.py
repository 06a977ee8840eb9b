"""Joining a Ray cluster, or starting a private instance that contacts no other host."""

import logging
import os
import pkgutil
import secrets
import signal
import site
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any
from unittest.mock import patch
from urllib.parse import urlsplit

from sparring.core.errors import InputError, RunError, printable, quoted
from sparring.core.system.processes import ProcessGroup
from sparring.core.system.threads import environment

LOOPBACK = "127.0.0.1"
_PATIENCE = 3.0  # seconds
_HTTP2_SETTINGS = bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + _HTTP2_SETTINGS
_READ_ON_IMPORT = {
    "RAY_NUM_REDIS_GET_RETRIES": "3",  # not 20, seconds apart
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # it would upload the whole folder
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # SIGTERM is ours to handle
}


def import_ray() -> Any:
    """Ray, which is optional and slow to import. If the user imported it, their settings hold."""
    if "ray" in sys.modules:
        return import_module("ray")
    with environment(_READ_ON_IMPORT):
        return import_module("ray")


def offline_environment() -> dict[str, str]:
    """The variables under which the processes of a Ray node keep to this machine."""
    return {
        "RAY_USAGE_STATS_ENABLED": "0",
        # Otherwise Ray ignores a loopback address, and finds another by a socket towards 8.8.8.8.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        # Even with statistics off, Ray asks cloud metadata servers where it is running if its home
        # is a folder without a launcher's file. So it gets no folder. Tasks get theirs back.
        "HOME": os.devnull,
        "PYTHONUSERBASE": site.getuserbase(),
    }


@contextmanager
def private_instance() -> Iterator[None]:
    """Ray on the loopback address, with a token that no other user of this machine has."""
    variables = offline_environment() | {
        "RAY_AUTH_MODE": "token",  # whatever a cluster's users were told to export
        "RAY_ENABLE_K8S_TOKEN_AUTH": "0",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_process_group_cleanup_enabled": "0",  # or its workers would leave our group
    }
    with tamed(), ExitStack() as stack:
        # Left to themselves, some of Ray's processes outlive a killed driver by a minute.
        group = ProcessGroup()
        stack.callback(group.kill)
        stack.callback(import_ray().shutdown)
        in_group = partial(subprocess.Popen, process_group=group.id)
        with environment(variables), _overridden("ray._private.services.ConsolePopen", in_group):
            _reread_authentication()
            try:
                _init("local", _node_ip_address=LOOPBACK, include_dashboard=False)
            except Exception as error:
                raise RunError(
                    f"Ray did not start: {_gist(error)} Use --workers instead."
                ) from error
        yield


@contextmanager
def cluster(address: str) -> Iterator[None]:
    """A connection to a running cluster, of which this machine must be a node."""
    if address != "auto":
        _check_answers(address)
    _check_on_a_node()
    with tamed(), ExitStack() as stack:
        stack.callback(import_ray().shutdown)
        try:
            _init(address)
        except Exception as error:
            raise InputError(
                f"Cannot join the Ray cluster at {quoted(address)}: {_gist(error)} Check it with "
                "`ray status`."
            ) from error
        yield


@contextmanager
def tamed() -> Iterator[None]:
    """Override what Ray has no setting for, and have it read its token afresh."""
    overrides = {
        # It has a variable, but this must hold even if the user imported Ray before we could.
        "ray_constants.ENABLE_RAY_CLUSTER": False,  # see `offline_environment`
        "worker.print_to_stdstream": _log,  # standard output is for results
        # Three processes that take seconds to start, and that a private instance has no use for.
        "node.Node.start_api_server": _skip,
        "node.Node.start_monitor": _skip,
        "node.Node.start_log_monitor": _skip,
    }
    with ExitStack() as stack:
        for name, value in overrides.items():
            stack.enter_context(_overridden(f"ray._private.{name}", value))
        _reread_authentication()
        stack.callback(_reread_authentication)
        yield


def _internal(name: str) -> Any:
    """One of Ray's private objects, which any release may rename."""
    ray = import_ray()
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        raise InputError(
            f"Ray {ray.__version__} has no {name}, which Sparring needs. Install a version that "
            "it supports with `pip install 'sparring[ray]'`, or use --workers."
        ) from None


def _overridden(name: str, value: Any) -> AbstractContextManager[Any]:
    _internal(name)
    return patch(name, value)


def _reread_authentication() -> None:
    """Ray keeps the mode and the token that it first saw in the environment."""
    _internal("ray._raylet.Config.initialize")("")
    loader = _internal("ray._raylet.AuthenticationTokenLoader.instance")()
    _internal("ray._raylet.AuthenticationTokenLoader.reset_cache")(loader)


def _skip(*arguments: Any, **options: Any) -> None:
    pass


def _log(notice: dict[str, Any], ignore_prefix: bool) -> None:
    for line in notice["lines"]:
        logging.getLogger("sparring").warning("Ray: %s", _gist(line.split(". ")[0]))


def _init(address: str, **options: Any) -> None:
    """Start or join Ray, and take back SIGTERM, which it turns into `sys.exit`."""
    handler, terminated = signal.getsignal(signal.SIGTERM), False
    try:
        import_ray().init(address, log_to_driver=False, logging_level=logging.ERROR, **options)
    except SystemExit as ending:
        if not (terminated := ending.code == signal.SIGTERM):
            raise
    finally:
        if signal.getsignal(signal.SIGTERM) is not handler:
            signal.signal(signal.SIGTERM, handler or signal.SIG_DFL)
    if terminated:
        signal.raise_signal(signal.SIGTERM)
        raise SystemExit(signal.SIGTERM)  # its handler returned, but Ray is only half started


def _check_answers(address: str) -> None:
    """Refuse an address at which no gRPC server listens. Ray itself would try for minutes."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, None if parts.path else parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(
            f'The Ray address is {quoted(address)}. Give the HOST:PORT of the head node, "auto" '
            'for the cluster that this machine is part of, or "local" for a private instance.'
        )
    try:
        with socket.create_connection((host, port), _PATIENCE) as connection:
            connection.sendall(_HTTP2_GREETING)
            if connection.recv(9)[3:] == _HTTP2_SETTINGS[3:]:
                return
        reason = "another kind of server has that port"
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or str(error)
    raise InputError(
        f"No Ray cluster answers at {quoted(address)} ({reason}). Give the address that "
        "`ray start --head` printed, or use --ray local."
    )


def _check_on_a_node() -> None:
    import psutil

    if all(process.info["name"] != "raylet" for process in psutil.process_iter(["name"])):
        raise InputError(
            "This machine is not a node of any Ray cluster. Run Sparring on the head node, or "
            "join with `ray start --address HOST:PORT --num-cpus 0`."
        )


def _gist(message: object) -> str:
    return printable(" ".join(str(message).split())[:400]).rstrip(".") + "."
