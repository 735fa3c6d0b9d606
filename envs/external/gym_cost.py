"""Measures what a copy of an environment costs, to decide how many to make."""

from __future__ import annotations

import contextlib
import importlib
import mmap
import sys
import time

import gymnasium

COPY_SECONDS = 2.0  # for all the copies in a process; they only save round trips


def preload(env_id: str) -> None:
    """Import an environment's code, which only the first copy would pay for.

    The name of a class that no one has registered becomes an id.
    """
    module, _, name = env_id.rpartition(":")
    if module:
        maker = getattr(importlib.import_module(module), name, None)
        if callable(maker) and all(known.name != name for known in gymnasium.registry.values()):
            gymnasium.register(name, maker)
    spec = gymnasium.registry.get(name)
    if spec and isinstance(spec.entry_point, str):
        importlib.import_module(spec.entry_point.partition(":")[0])


def memory() -> int:
    """Return the bytes that this process has taken, or 0 where it cannot tell."""
    with contextlib.suppress(OSError), open("/proc/self/statm") as pages:
        return int(pages.read().split()[5]) * mmap.PAGESIZE  # those not yet written to as well
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 0


class Meter:
    """Starts to measure when it is made."""

    def __init__(self) -> None:
        self.bytes, self.time = memory(), time.monotonic()

    def copies(self, budget: int) -> int:
        """Say how often what has happened since fits in the time, and in a budget of bytes."""
        seconds, taken = max(time.monotonic() - self.time, 1e-6), max(memory() - self.bytes, 1)
        return min(int(COPY_SECONDS / seconds), budget // taken)
