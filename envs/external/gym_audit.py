"""Looks inside an environment for generators and statistics that its seed does not decide.

A replay sees only what shows in a few episodes. A generator behind a rare disaster seldom
shows, but its state moves with every draw.
"""

from __future__ import annotations

import collections
import contextlib
import pickle
import random
import sys
import types
from typing import Any, Callable, Iterator

import gymnasium
import numpy as np

MAX_OBJECTS = 2000  # that one search visits, nearest first
MAX_ITEMS = 16  # a longer container holds data
GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
GLOBALS: dict[str, Callable[[], Any]] = {
    "the global generator of numpy.random": np.random.get_state,
    "the global generator of random": random.getstate,
}


def seed_globals(seed: int) -> None:
    """Seed the global generators, apart from each other and from any that gets the seed itself."""
    np.random.seed([seed, 1])
    random.seed(seed + (2 << 32))


def state_of(value: Any) -> tuple[str, Any] | None:
    """Say what kind of thing a generator or running statistic is, and give its state."""
    if isinstance(value, np.random.Generator):
        return "the generator", value.bit_generator.state
    if isinstance(value, np.random.RandomState):
        return "the generator", value.get_state(legacy=False)
    if isinstance(value, random.Random) and not isinstance(value, random.SystemRandom):
        return "the generator", value.getstate()
    if type(value).__name__ == "RunningMeanStd":
        return "the running statistics", getattr(value, "count", None)
    return None


def members(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """List what an object holds, with the names that its author would know."""
    if type(value) in (dict, list, tuple):
        if len(value) <= MAX_ITEMS:
            items = value.items() if type(value) is dict else enumerate(value)
            yield from ((f"{name}[{key!r:.40}]", item) for key, item in items)
    elif not isinstance(value, (type, types.ModuleType, types.FunctionType)):
        for key, item in list(getattr(value, "__dict__", {}).items()):
            yield f"{name}.{key}", item


def roots(env: Any) -> Iterator[tuple[str, Any]]:
    """List each wrapper and the environment, and the generators of their classes and modules."""
    while env is not None:
        kind = type(env)
        yield kind.__name__, env
        for owner in (*kind.__mro__, sys.modules.get(kind.__module__, kind)):
            for key, item in list(vars(owner).items()):
                if issubclass(type(item), GENERATORS):
                    yield f"{owner.__name__}.{key}", item
        env = env.env if isinstance(env, gymnasium.Wrapper) else None


def global_states() -> dict[str, bytes]:
    """Take the state of the global generators."""
    return {name: pickle.dumps(state()) for name, state in GLOBALS.items()}


def states(env: Any) -> dict[str, bytes]:
    """Take the state of every generator and statistic that the environment can reach."""
    found = global_states()
    queue, seen = collections.deque(roots(env)), {id(np.random.mtrand._rand)}
    while queue and len(seen) < MAX_OBJECTS:
        name, value = queue.popleft()
        if id(value) in seen:
            continue
        seen.add(id(value))
        with contextlib.suppress(Exception):  # a proxy may object to being looked at
            if state := state_of(value):
                found[f"{state[0]} {name}"] = pickle.dumps(state[1])
            else:
                queue.extend(members(name, value))
    return found


class Audit:
    """Compares an environment after its first reset with the same reset later on."""

    def __init__(self) -> None:
        self.untouched = global_states()
        self.seed = 0
        self.first: dict[str, bytes] = {}

    def begin(self, env: Any, seed: int) -> None:
        """Note the state after the first reset."""
        self.seed, self.first = seed, states(env)

    def report(self, env: Any, alone: bool) -> dict[str, list[str]]:
        """Name what is wrong, after some episodes. A copy that is alone may use the globals."""

        def after_reset(seed: int) -> dict[str, bytes]:
            if alone:
                seed_globals(seed)
            env.reset(seed=seed)
            return states(env)

        played, again, other = states(env), after_reset(self.seed), after_reset(self.seed ^ 1)
        names = [name for name in self.first if name in played and name in again and name in other]
        return {
            "shared": [n for n in GLOBALS if not alone and played[n] != self.untouched[n]],
            "carried": [n for n in names if again[n] != self.first[n]],
            "fixed": [n for n in names if self.first[n] == again[n] == other[n] != played[n]],
            "late": [n for n in played if n not in self.first and played[n] == other.get(n)],
        }
