"""Starts the Gymnasium bridge: guards the pipes, loads the other modules, explains failures.

The environment variable RISKGYM_GYM holds the id and options, and RISKGYM_GYM_<MODULE> the
source of each module, so that nothing is written to disk.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
import traceback
import types
from typing import Any, BinaryIO

MODULES = ("gym_spaces", "gym_audit", "gym_cost", "gym_packed", "gym_bridge")
PIPE_BYTES = 256 << 10  # so that a reply with pictures takes one write


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the protocol to descriptors of its own, out of reach of print, input and C code."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", PIPE_BYTES)
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError, AttributeError):  # it only adds speed
            fcntl.fcntl(1, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


def send(
    replies: BinaryIO, message: dict[str, Any] | bytes, attached: bytes | memoryview = b""
) -> None:
    """Write one message, which may be JSON already, after any raw bytes that go with it."""
    if attached:
        replies.writelines((b"@@riskgym #%d\n" % len(attached), attached))
    text = message if isinstance(message, bytes) else json.dumps(message).encode()
    replies.writelines((b"@@riskgym ", text, b"\n"))
    replies.flush()


def load(name: str) -> types.ModuleType:
    """Import a module from its environment variable."""
    module = sys.modules[name] = types.ModuleType(name)
    source = os.environ.pop(f"RISKGYM_{name.upper()}")
    exec(compile(source, f"<{name}>", "exec"), vars(module))
    return module


def install_advice(package: str) -> str:
    """Say how to get a package."""
    return (
        f"install it with `{sys.executable} -m pip install {package}`, "
        "or name a Python that has it with python=PATH"
    )


def explain(error: Exception, env_id: str) -> str:
    """Say what to do about an error. One in the user's code also gets its traceback printed."""
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if "UnusableError" in kinds:
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        cause = error.__cause__ if isinstance(error.__cause__, ModuleNotFoundError) else error
        name = cause.name or ""
        if ":" in env_id and (env_id.split(":")[0] + ".").startswith(name + "."):
            return (
                f"there is no module {name!r} in {os.getcwd()} or among Python's packages; "
                "for the file sub/my_env.py, write id=sub.my_env:MyEnv-v0"
            )
        if name:
            return f"Python has no module {name!r}; {install_advice(name.split('.')[0])}"
    if "DependencyNotInstalled" in kinds:
        return f"{env_id} needs a package that {sys.executable} lacks: {error}"
    if kinds & {"UnregisteredEnv", "DeprecatedEnv"} or str(error).startswith(
        ("No registered env", "Malformed environment ID")
    ):
        return (
            f"unknown id {env_id!r}: {error} (For an environment of your own in my_env.py, write "
            "id=my_env:MyEnv with its class, or with an id that the file registers.)"
        )
    if isinstance(error, TypeError) and "unexpected keyword argument" in str(error):
        advice = "check the keys after the id, and that reset takes seed and options"
    elif isinstance(error, ValueError) and "expected 5, got 4" in str(error):
        advice = "step must return observation, reward, terminated, truncated and info"
    else:
        advice = "mend the environment or its options"
    traceback.print_exc()
    return f"{env_id} raised {type(error).__name__}: {error!s:.1000}; {advice}"


def failure(error: Exception, env_id: str) -> dict[str, Any]:
    """Make the message that reports an error."""
    return {"error": explain(error, env_id), "limit": type(error).__name__ == "LimitError"}


def serve(config: dict[str, Any], requests: BinaryIO, replies: BinaryIO) -> None:
    """Answer requests until they end."""
    import gymnasium  # here, so that its absence gets a message

    if int(gymnasium.__version__.split(".")[0]) < 1:
        found = f"gymnasium {gymnasium.__version__} is older than 1.0"
        send(replies, {"error": f"{found}; {install_advice('--upgrade gymnasium')}"})
        return
    modules = {name: load(name) for name in MODULES}
    sys.path.insert(0, os.getcwd())
    bridge = modules["gym_bridge"].Bridge(
        config["id"], config["options"] or {}, lambda: send(replies, b'"busy"')
    )
    try:
        send(replies, bridge.hello())
        for line in requests:
            request = json.loads(line)
            if "audit" in request:
                send(replies, bridge.report())
            else:
                send(replies, *bridge.answer(request))
    except Exception as error:
        send(replies, {**failure(error, config["id"]), "slot": bridge.slot})
    finally:
        bridge.close()


def main() -> None:
    """Run the bridge, and report its failure through the protocol."""
    requests, replies = take_pipes()
    config = json.loads(os.environ.pop("RISKGYM_GYM"))
    try:
        serve(config, requests, replies)
    except Exception as error:
        send(replies, failure(error, config["id"]))


if __name__ == "__main__":
    main()
