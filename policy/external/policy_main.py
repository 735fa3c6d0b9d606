"""Serves a Python policy on riskgym's policy protocol: the pipes, the time limit, the failures.

RISKGYM_POLICY holds the kind and its options, and RISKGYM_POLICY_<MODULE> each module's source.
"""

from __future__ import annotations

import json
import os
import sys
import threading
import time
import traceback
import types
from typing import Any, Callable

PACKAGES = {"stable_baselines3": "stable-baselines3", "sb3_contrib": "sb3-contrib"}


class Channel:
    """The protocol's pipes, out of reach of print, input and C code, and a watch on the time."""

    def __init__(self, timeout: float) -> None:
        self.requests, self.replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        self.lock = threading.RLock()
        self.working, self.received = False, 0
        self.progress: Callable[[], object] = lambda: None  # changes with each row
        threading.Thread(target=self.watch, args=(timeout,), daemon=True).start()

    def receive(self) -> Any:
        """Read a request, or None at the end."""
        line = self.requests.readline()
        self.received += 1
        self.working = bool(line)
        return json.loads(line) if line else None

    def send(self, message: object, working: bool = False) -> None:
        """Write one message."""
        with self.lock:
            self.working = working
            self.replies.write(f"@@riskgym {json.dumps(message)}\n".encode())
            self.replies.flush()

    def watch(self, timeout: float) -> None:
        """Say that work goes on, or where it is stuck. The limit is for one row, not a request."""
        tick, stalled, before = min(timeout / 5, 1.0), 0.0, None
        while True:
            time.sleep(tick)
            with self.lock:
                now = (self.received, self.progress()) if self.working else None
                stalled, before = stalled + tick if now and now == before else 0.0, now
                if stalled >= timeout:
                    frame = sys._current_frames()[threading.main_thread().ident or 0]
                    where = own_frames(traceback.extract_stack(frame))
                    text = f"no answer within {timeout:g}s; mend it, or raise the timeout. It is at"
                    self.send({"error": f"{text}\n{where}".rstrip()})
                    return
                if now:
                    self.send("busy", working=True)


def own_frames(stack: traceback.StackSummary) -> str:
    """Show the end of a stack, less the frames of this program and of importing."""
    inner = ("<policy_", "<string>", "<frozen importlib")
    kept = [frame for frame in stack if not frame.filename.startswith(inner)]
    return "".join(traceback.format_list(kept))[-2500:]


def explain(error: BaseException) -> str:
    """Say what went wrong, with the traceback of an error in the user's code."""
    if type(error).__name__ == "UnusableError":
        return str(error)
    text = "".join(traceback.format_exception_only(type(error), error)).rstrip()[:1000]
    if isinstance(error, ModuleNotFoundError) and error.name:
        name = error.name.split(".")[0]
        text += (
            f"; install it with `{sys.executable} -m pip install {PACKAGES.get(name, name)}`, "
            "or name a Python that has it with python=PATH"
        )
    frames = own_frames(traceback.extract_tb(error.__traceback__))
    return f"{text}\nTraceback (most recent call last):\n{frames}".rstrip() if frames else text


def load(name: str) -> types.ModuleType:
    """Import a module from its environment variable."""
    module = sys.modules[name] = types.ModuleType(name)
    source = os.environ.pop(f"RISKGYM_{name.upper()}")
    exec(compile(source, f"<{name}>", "exec"), vars(module))
    return module


def serve(channel: Channel, config: dict[str, Any]) -> None:
    """Answer requests until they end."""
    channel.send({"version": 1, "describe": True})
    described = channel.receive()
    if described is None:
        return
    forms = load("policy_forms")
    load("policy_actions")
    load("policy_generators")
    kind = load("policy_" + config["kind"])
    sys.path.insert(0, os.getcwd())
    policy = kind.Policy(config["options"], forms.Problem(described["problem"]))
    channel.progress = policy.row
    channel.send({"version": 1, "packed": True, **policy.hello})
    while (request := channel.receive()) is not None:
        try:
            reply = policy.answer(forms.Rows(request))
            channel.send({key: forms.pack(value) for key, value in reply.items()})
        except (Exception, SystemExit) as error:
            channel.send({"error": explain(error), "row": policy.row()})


def main() -> None:
    """Run the policy, and report its failure through the protocol."""
    config = json.loads(os.environ.pop("RISKGYM_POLICY"))
    channel = Channel(config["timeout"])
    try:
        serve(channel, config)
    except (Exception, SystemExit) as error:
        channel.send({"error": explain(error)})


if __name__ == "__main__":
    main()
