"""Finds the random generators that a function draws from, and seeds them for each row."""

from __future__ import annotations

import gc
import random
import sys
from typing import Any, Callable, NamedTuple

import numpy as np

CROWD = 100  # objects that take as long to search as a request takes to read
MOST = 100  # generators to watch, in case a function keeps making them


class Generator(NamedTuple):
    """How to read a generator's state, and how to seed it."""

    state: Callable[[], object]
    seed: Callable[[int], object]


def of_numpy(bits: Any) -> Generator:
    """Wrap a NumPy bit generator."""

    def state() -> object:
        inner = bits.state["state"]
        return [x.tobytes() if isinstance(x, np.ndarray) else x for x in inner.values()]

    def seed(number: int) -> None:
        bits.state = type(bits)(number).state

    return Generator(state, seed)


def of_legacy(legacy: Any) -> Generator:
    """Wrap a RandomState, which also holds a spare normal draw."""

    def state() -> object:
        _, key, *rest = legacy.get_state()
        return key.tobytes(), rest

    return Generator(state, lambda number: legacy.seed(number % 2**32))


def find() -> dict[int, tuple[Any, Generator]]:
    """Find the generators of random, NumPy and PyTorch by id. Later searches skip a crowd."""
    found: dict[int, tuple[Any, Generator]] = {}
    things = gc.get_objects()
    for thing in (vars(random)["_inst"], vars(np.random.mtrand)["_rand"], *things):
        kind = type(thing)
        if kind is random.Random:
            found[id(thing)] = thing, Generator(thing.getstate, thing.seed)
        elif kind is np.random.RandomState:
            found[id(thing)] = thing, of_legacy(thing)
        elif kind is np.random.Generator:
            found[id(thing)] = thing, of_numpy(thing.bit_generator)
    if len(things) > CROWD:
        del things
        gc.collect()
        gc.freeze()
    if torch := sys.modules.get("torch"):
        own = torch.default_generator
        found[id(own)] = own, Generator(lambda: own.get_state().numpy().tobytes(), own.manual_seed)
    return found


class Generators:
    """Watches the generators. Seeding costs more than a cheap call, so it waits for a draw."""

    def __init__(self) -> None:
        self.known: dict[int, tuple[Any, Generator]] = {}
        self.idle: list[tuple[Generator, object]] = []
        self.drawn: list[Generator] = []
        self.search()

    def search(self) -> bool:
        """Watch any new generators too, and say whether there are some."""
        if len(self.known) > MOST:
            return False
        new = {key: pair for key, pair in find().items() if key not in self.known}
        self.known.update(new)
        self.idle += [(generator, generator.state()) for _, generator in new.values()]
        return bool(new)

    def moved(self) -> bool:
        """Say whether a generator that was not being seeded has been drawn from."""
        moved = [generator for generator, state in self.idle if generator.state() != state]
        self.drawn += moved
        self.idle = [pair for pair in self.idle if pair[0] not in moved]
        return bool(moved)

    def seed(self, number: int) -> None:
        """Seed each generator that the function draws from."""
        for generator in self.drawn:
            generator.seed(number + self.place(generator))

    def place(self, generator: Generator) -> int:
        """Tell generators apart in a way that does not depend on which was drawn from first."""
        return next(i for i, (_, known) in enumerate(self.known.values()) if known is generator)
