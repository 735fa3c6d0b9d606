"""Gymnasium's spaces, as the indexes and vectors of riskgym's protocol."""

from __future__ import annotations

import itertools
import math
from typing import Any, Iterator

import numpy as np
from gymnasium import spaces

MAX_DISCRETE = 1_000_000  # values of one Discrete space
MAX_COMBINATIONS = 10_000  # of several discrete components, for them to get an index
MAX_ONE_HOT = 256  # a component with more values enters a vector as one number
MAX_VECTOR = 300_000  # the bounds of a longer one may not fit in a message
PLAIN = (spaces.Box, spaces.Discrete, spaces.MultiDiscrete, spaces.MultiBinary)


class UnusableError(Exception):
    """A fault whose message says all that the user needs, without a traceback."""


class LimitError(UnusableError):
    """A stated limit was passed."""


def scalar(what: str, value: Any) -> float:
    """Read one number, which may be alone in an array, a tensor or a list."""
    if isinstance(value, (int, float, np.generic)):
        return float(value)
    entries = flatten(value)
    try:
        (entry,) = entries
        return float(entry)
    except (TypeError, ValueError):
        raise UnusableError(f"{what} is {value!r:.200}; it must be one number") from None


def name_of(path: tuple[Any, ...]) -> str:
    """Name a part of an observation."""
    return "observation" + "".join(f"[{key!r}]" for key in path)


def bounds(values: Any) -> list[float | None]:
    """List bounds, with None for infinity and for the largest float32, which stands for it."""
    largest = float(np.finfo(np.float32).max)
    return [x if abs(x) < largest else None for x in np.ravel(values).astype(float).tolist()]


def ranges(space: Any) -> list[range]:
    """List the values of each component of a Discrete or MultiDiscrete space."""
    counts = space.n if isinstance(space, spaces.Discrete) else space.nvec
    pairs = zip(np.ravel(space.start).tolist(), np.ravel(counts).tolist())
    return [range(start, start + count) for start, count in pairs]


def describe_discrete(values: range, role: str) -> dict[str, Any]:
    """Describe a Discrete space, with its own numbers as labels."""
    if len(values) > MAX_DISCRETE:
        raise UnusableError(
            f"the {role} space has {len(values):,} values, and at most {MAX_DISCRETE:,} fit; "
            "declare a Box"
        )
    return {"labels": [str(x) for x in values]} if values.start else {"count": len(values)}


def describe_combinations(components: list[range]) -> dict[str, Any]:
    """Describe every combination of the components, of which the last varies fastest."""
    return {"labels": [f"[{' '.join(map(str, c))}]" for c in itertools.product(*components)]}


def form_of(space: Any) -> dict[str, Any]:
    """Describe a space as env.Form does, for a policy that wants its values as they were."""
    if isinstance(space, spaces.Dict):
        parts = [{**form_of(inner), "name": str(key)} for key, inner in space.spaces.items()]
        return {"kind": "record", "parts": parts}
    if isinstance(space, spaces.Tuple):
        return {"kind": "tuple", "parts": [form_of(inner) for inner in space.spaces]}
    if not isinstance(space, PLAIN):
        return {"kind": "absent"}
    form = {
        "kind": "array",
        "shape": [int(n) for n in space.shape or ()],
        "dtype": str(space.dtype),
    }
    if isinstance(space, (spaces.Discrete, spaces.MultiDiscrete)):
        each = ranges(space)
        form.update(kind="integers", starts=[r.start for r in each], counts=[len(r) for r in each])
    return form


class Part:
    """One of the plain spaces that an observation is made of."""

    def __init__(self, space: Any, path: tuple[Any, ...]) -> None:
        self.space, self.path, self.shape = space, path, space.shape
        self.name = name_of(path)
        self.one_hot = isinstance(space, (spaces.Discrete, spaces.MultiDiscrete))
        self.components: list[range] | None = None  # None if it is continuous
        self.low: list[float | None] = []
        self.high: list[float | None] = []
        if self.one_hot:
            self.components = ranges(space)
            for values in self.components:
                wide = len(values) > MAX_ONE_HOT
                self.low += [values[0]] if wide else [0] * len(values)
                self.high += [values[-1]] if wide else [1] * len(values)
        elif isinstance(space, spaces.MultiBinary):
            size = math.prod(space.shape)
            self.components, self.low, self.high = [range(2)] * size, [0] * size, [1] * size
        elif isinstance(space, spaces.Box):
            self.low, self.high = bounds(space.low), bounds(space.high)
            if space.dtype is not None and space.dtype.kind in "biu":
                pairs = zip(space.low.ravel().tolist(), space.high.ravel().tolist())
                self.components = [range(low, high + 1) for low, high in pairs]
        else:
            raise UnusableError(
                f"{self.name} is a {type(space).__name__} space, which has no fixed list of "
                "numbers; turn it into a Box, Discrete, MultiDiscrete or MultiBinary, or a Tuple "
                "or Dict of those, with gymnasium.wrappers.TransformObservation"
            )

    def array(self, observation: Any) -> Any:
        """Find this part in a whole observation."""
        try:
            for key in self.path:
                observation = observation[key]
            array = np.asarray(observation)
        except (LookupError, TypeError, ValueError) as error:
            raise self.outside("missing or ragged") from error
        fits = array.shape == self.shape or array.size == math.prod(self.shape) == 1
        if not fits or array.dtype.kind not in "fiub":
            raise self.outside(f"{observation!r:.200}, of shape {array.shape}")
        return array.astype(int) if array.dtype.kind == "b" else array

    def numbers(self, observation: Any) -> list[Any]:
        """Copy this part's numbers out of a whole observation."""
        numbers: list[Any] = self.array(observation).ravel().tolist()
        return numbers

    def outside(self, what: object) -> UnusableError:
        """Make the error for a value that does not belong to this part."""
        return UnusableError(
            f"{self.name} is {what}, but its space is {self.space!s:.200}; "
            "mend the observation or observation_space"
        )


def leaves(space: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Walk nested spaces in their own order, as gymnasium.spaces.flatten does."""
    if isinstance(space, (spaces.Tuple, spaces.Dict)):
        items = space.spaces.items() if isinstance(space, spaces.Dict) else enumerate(space.spaces)
        for key, inner in items:
            yield from leaves(inner, (*path, key))
    else:
        yield space, path


class Observations:
    """Encodes observations. Each call of add appends to indexes, to vectors or to both."""

    def __init__(self, space: Any) -> None:
        self.indexes: list[int] = []
        self.vectors: list[float] = []
        self.form = form_of(space)
        every = list(leaves(space))
        usable = [leaf for leaf in every if isinstance(leaf[0], PLAIN)]
        self.parts = [Part(*leaf) for leaf in usable or every]  # with none, Part says why
        self.warnings = [
            f"{name_of(path)} is a {type(inner).__name__} space, which has no fixed list of "
            "numbers, so it is left out and no policy sees it; if it matters, encode it with "
            "gymnasium.wrappers.TransformObservation"
            for inner, path in every
            if not isinstance(inner, PLAIN)
        ]
        self.add = self.add_parts
        if isinstance(space, spaces.Discrete):
            self.values = ranges(space)[0]
            self.description = describe_discrete(self.values, "observation")
            self.add = self.add_discrete
            return
        low = [x for part in self.parts for x in part.low]
        if not 0 < len(low) <= MAX_VECTOR:
            raise UnusableError(
                f"an observation has {len(low):,} numbers, and must have from 1 to {MAX_VECTOR:,}; "
                "change it with gymnasium.wrappers.TransformObservation"
            )
        self.description = {"low": low, "high": [x for part in self.parts for x in part.high]}
        components = [values for part in self.parts for values in part.components or []]
        self.indexed = all(part.components is not None for part in self.parts) and few(components)
        if self.indexed:
            self.description.update(describe_combinations(components))
        elif isinstance(space, spaces.Box):
            self.add = self.add_box
            if space.dtype == np.float32:
                # riskgym rounds each float32 to the nine digits that single it out. The bounds
                # are rounded alike, so that a number on a bound stays within it.
                for key in ("low", "high"):
                    self.description[key] = [x and float(f"{x:.9g}") for x in self.description[key]]

    def add_box(self, observation: Any) -> None:
        """Encode a Box that has no index."""
        self.vectors += self.parts[0].numbers(observation)

    def add_discrete(self, observation: Any) -> None:
        """Encode a Discrete."""
        if type(observation) is not int:
            observation = self.parts[0].numbers(observation)[0]
        if observation not in self.values:
            raise self.parts[0].outside(observation)
        self.indexes.append(self.values.index(observation))

    def add_parts(self, observation: Any) -> None:
        """Encode any other space."""
        index = 0
        for part in self.parts:
            numbers = part.numbers(observation)
            if not (part.one_hot or self.indexed):
                self.vectors += numbers
                continue
            for number, values in zip(numbers, part.components or []):
                if number not in values:
                    raise part.outside(numbers if part.shape else number)
                position = values.index(number)
                if self.indexed:
                    index = index * len(values) + position
                if part.one_hot and len(values) <= MAX_ONE_HOT:
                    self.vectors += [0] * len(values)
                    self.vectors[position - len(values)] = 1
                else:
                    self.vectors.append(number)
        if self.indexed:
            self.indexes.append(index)


def few(components: list[range]) -> bool:
    """Say whether the components have few enough combinations to list."""
    count = 1
    for values in components:
        count *= values.stop - values.start  # len overflows on a whole int64
        if count > MAX_COMBINATIONS:
            return False
    return True


def flatten(value: Any) -> list[Any]:
    """List the entries of nested tuples, lists, arrays and tensors."""
    if isinstance(value, (tuple, list)):
        return [entry for inner in value for entry in flatten(inner)]
    entries: list[Any] = (
        value.reshape(-1).tolist() if hasattr(value, "reshape") else np.ravel(value).tolist()
    )
    return entries


class Actions:
    """Decodes actions, and encodes their masks."""

    def __init__(self, space: Any) -> None:
        if isinstance(space, spaces.MultiBinary):
            space = spaces.MultiDiscrete(np.full(space.shape, 2), np.int8)
        self.space, self.form = space, form_of(space)
        self.components: list[range] = []
        if isinstance(space, spaces.Discrete):
            self.components = ranges(space)
            self.description = describe_discrete(self.components[0], "action")
        elif isinstance(space, spaces.MultiDiscrete):
            self.components = ranges(space)
            if not few(self.components):
                raise UnusableError(
                    f"the action space {space!s:.200} has over {MAX_COMBINATIONS:,} combinations; "
                    "choose one component in each step, or declare a Box"
                )
            self.description = describe_combinations(self.components)
            combinations = np.array(list(itertools.product(*self.components)), space.dtype)
            self.table = combinations.reshape(-1, *space.shape)
        elif isinstance(space, spaces.Box):
            self.description = {"low": bounds(space.low), "high": bounds(space.high)}
        else:
            raise UnusableError(
                f"the action space is a {type(space).__name__}; turn it into a Discrete, "
                "MultiDiscrete, MultiBinary or Box with gymnasium.wrappers.TransformAction"
            )
        self.count = math.prod(map(len, self.components)) if self.components else 0

    def decode(self, actions: list[Any]) -> list[Any]:
        """Turn a request's actions into members of the space, which the environment may keep."""
        if isinstance(self.space, spaces.Discrete):
            start = self.components[0].start
            return [start + action for action in actions] if start else actions
        if isinstance(self.space, spaces.MultiDiscrete):
            return [self.table[action, ...].copy() for action in actions]
        array = np.array(actions, float).reshape(len(actions), *self.space.shape)
        if self.space.dtype.kind != "f":
            array = array.round()
        array = array.astype(self.space.dtype)
        return [array[i, ...] for i in range(len(actions))]

    def allowed(self, mask: Any) -> list[bool]:
        """Turn a mask, with an entry for each value of each component, into one for each index."""
        entries = flatten(mask)
        size = sum(map(len, self.components))
        if len(entries) != size or not set(entries) <= {0, 1}:
            raise UnusableError(
                f"the action mask is {mask!r:.200}; for {self.space} it must have {size} entries, "
                "each 1 (allowed) or 0"
            )
        allowed, start = [True], 0
        for values in self.components:
            own = entries[start : start + len(values)]
            allowed = [before and entry == 1 for before in allowed for entry in own]
            start += len(values)
        return allowed
