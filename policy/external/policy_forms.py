"""Observations and actions in their own form, as env.Form describes it, from and to the wire."""

from __future__ import annotations

import base64
import math
import operator
from typing import Any, Callable

import numpy as np

MAX_ONE_HOT = 256  # an integer with more values is one number of the vector
UNLOGGED = "(one that the log lacks)"


class UnusableError(Exception):
    """A fault whose message says all that the user needs, without a traceback."""


def pack(value: Any) -> Any:
    """Write an array as a packed list, and leave anything else."""
    if not isinstance(value, np.ndarray):
        return value
    return "float64:" + base64.b64encode(value.astype("<f8").tobytes()).decode()


class Rows:
    """The columns of a request."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.request = request
        self.seeds = self.numbers("seed").astype(np.int64)
        self.count = len(self.seeds)

    def numbers(self, key: str) -> Any:
        """Unpack a column."""
        text = self.request.get(key, ":").partition(":")[2]
        return np.frombuffer(base64.b64decode(text), "<f8").copy()

    def indexes(self) -> Any:
        """Give the observations' indexes."""
        return self.numbers("index").astype(np.int64)

    def vectors(self) -> Any:
        """Give the observations' numbers, a row for each."""
        return self.numbers("vector").reshape(self.count, -1)

    def allowed(self, actions: int) -> Any:
        """Give a row of flags for each row."""
        if "allowed" not in self.request:
            return np.ones((self.count, actions), bool)
        # A model may have more actions than a log. The last flag is for all that the log lacks.
        masks = [mask or [True] for mask in self.request["allowed"]]
        return np.array([(mask + mask[-1:] * actions)[:actions] for mask in masks])


def typed(labels: list[str]) -> list[Any]:
    """Turn labels into numbers, if they all are and no two become one."""
    try:
        if all(str(int(label)) == label for label in labels):
            return [int(label) for label in labels]
        return labels
    except ValueError:
        pass
    try:
        numbers = [float(label) for label in labels]
    except ValueError:
        return labels
    return numbers if len(set(numbers)) == len(labels) else labels


class Problem:
    """What a policy is asked to act in."""

    def __init__(self, description: dict[str, Any]) -> None:
        self.logged: bool = description.get("logged", False)
        self.observation, self.action = description["observation"], description["action"]
        self.form = description.get("observation_form") or {}
        self.action_form = description.get("action_form") or {}
        self.width = len(self.observation.get("low", []))
        self.actions: int = self.action.get("count", 0)
        self.action_width = len(self.action.get("low", []))
        labels = self.observation.get("labels")
        self.states = labels and np.array(typed(labels))
        self.levels: dict[str, Any] = {}  # by column

    def labels(self, rows: Rows) -> Any:
        """Give the label of each row's index."""
        return rows.indexes() if self.states is None else self.states[rows.indexes()]

    def reading(self, part: str) -> dict[str, Any]:
        """Make the hello's space for a policy that reads only the vector, or only the index."""
        keys = ("low", "high") if part == "vector" else ("count", "labels")
        if keys[0] not in self.observation:
            kind = "vector" if part == "vector" else "index"
            raise UnusableError(f"the policy reads the observation's {kind}, and there is none")
        return {key: self.observation[key] for key in keys if key in self.observation}

    def observe(self, rows: Rows) -> Any:
        """Rebuild the observations in their form, with every array's first axis for the rows."""
        if self.form["kind"] == "integers" and not self.width:
            return rows.indexes() + self.form["starts"][0]
        vectors, used = rows.vectors(), 0

        def take(count: int) -> Any:
            nonlocal used
            used += count
            return vectors[:, used - count : used]

        def build(form: dict[str, Any]) -> Any:
            kind, shape = form["kind"], form.get("shape", [])
            if kind == "record":
                parts = form.get("parts", [])
                return {p.get("name", ""): build(p) for p in parts if p["kind"] != "absent"}
            if kind == "tuple":
                return tuple(build(part) for part in form["parts"])
            if kind == "label":
                return self.labels(rows)
            if kind in ("number", "date", "text", "index"):
                return self.column(form, take)
            if kind == "array":
                numbers = take(math.prod(shape))
            elif kind == "integers":
                pairs = zip(form["starts"], form["counts"])
                each = [
                    take(1)[:, 0] if n > MAX_ONE_HOT else take(n).argmax(1) + s for s, n in pairs
                ]
                numbers = np.stack(each, 1)
            else:
                return np.full(rows.count, None)
            return numbers.astype(form["dtype"]).reshape(rows.count, *shape)

        return build(self.form)

    def column(self, form: dict[str, Any], take: Callable[[int], Any]) -> Any:
        """Rebuild a log's column, with NaN, NaT or None where a cell is missing."""
        kind = form["kind"]
        if kind in ("number", "date"):
            numbers = take(1)[:, 0]
            if form.get("missing"):
                numbers = np.where(take(1)[:, 0] > 0, np.nan, numbers)
            return numbers if kind == "number" else np.round(numbers * 864e5).astype("M8[ms]")
        if form["name"] not in self.levels:
            names = [level or None for level in form["levels"]]
            self.levels[form["name"]] = np.array([*names, None], object)
        if kind == "index":
            return self.levels[form["name"]][take(1)[:, 0].astype(np.int64)]
        hot = take(len(form["levels"]))
        return self.levels[form["name"]][np.where(hot.any(1), hot.argmax(1), -1)]

    def model_input(self, rows: Rows, discrete: bool) -> Any:
        """Give a model's observations: in their form if they have one, or else as they come."""
        if self.form and not self.logged:
            return self.observe(rows)
        if not discrete:
            return rows.vectors()
        if self.states is not None and self.states.dtype.kind == "i" and self.logged:
            return self.labels(rows)
        if self.states is not None and self.logged:
            raise UnusableError("the model reads a state's number, but the log's states are names")
        return rows.indexes()


def apply(change: Callable[[Any], Any], value: Any) -> Any:
    """Change each array of nested observations."""
    if isinstance(value, dict):
        return {key: apply(change, inner) for key, inner in value.items()}
    if isinstance(value, tuple):
        return tuple(apply(change, inner) for inner in value)
    return change(value)


def split(value: Any, count: int) -> Any:
    """Turn stacked observations into a sequence with one for each row.

    An array is one already, and rows that are made one at a time reuse the same memory.
    """
    if isinstance(value, dict):
        rows = split(tuple(value.values()), count)
        return [dict(zip(value, row)) for row in rows]
    if isinstance(value, tuple):
        return list(zip(*(split(inner, count) for inner in value))) or [()] * count
    return value.tolist() if value.ndim == 1 else value


def in_chunks(run: Callable[[Any], list[Any]], inputs: Any, count: int, size: int) -> list[Any]:
    """Run a network on batches of one size, so that a row rounds alike whatever is beside it."""
    parts = []
    for start in range(0, count, size):
        chosen = np.minimum(np.arange(start, start + size), count - 1)
        parts.append(run(apply(operator.itemgetter(chosen), inputs)))
    return [np.concatenate(column)[:count] for column in zip(*parts)]


def chunk_size(problem: Problem) -> int:
    """Choose a batch that spreads the cost of a call, and wastes little on a lone image."""
    return 128 if problem.width <= 1024 else 8


def choose(scores: Any, rows: Rows, draw: bool) -> dict[str, Any]:
    """Reply with the softmax of scores over the allowed actions, or with the best of them."""
    if np.isnan(scores).any():
        raise UnusableError("the model's output has NaN")
    scores = np.where(rows.allowed(scores.shape[1]), scores.astype(float), -np.inf)
    if not draw:
        return {"action": scores.argmax(1)}
    weights = np.exp(scores - scores.max(1, keepdims=True))
    return {"probabilities": weights / weights.sum(1, keepdims=True)}
