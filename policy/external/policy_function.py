"""A Python function as a policy."""

from __future__ import annotations

import contextlib
import functools
import importlib
import inspect
import operator
import os
import sys
from pathlib import Path
from typing import Any, Iterator

import numpy as np
from policy_forms import UNLOGGED, Problem, Rows, UnusableError, apply, split, typed
from policy_generators import Generators

WHOLE = {int, np.int64, np.int32}


def find(name: str) -> Any:
    """Import module:function or FILE.py:function. The function may be an attribute's method."""
    source, _, attribute = name.rpartition(":")
    module = source
    if source.endswith(".py"):
        sys.path.insert(0, str(Path(source).resolve().parent))
        module = Path(source).stem
    advice = "for act in sub/my_policy.py, write sub.my_policy:act"
    try:
        loaded = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        where = f"in {os.getcwd()} or among Python's packages"
        raise UnusableError(f"there is no module {source!r} {where}; {advice}") from None
    try:
        function = functools.reduce(getattr, attribute.split("."), loaded)
    except AttributeError:
        file = getattr(loaded, "__file__", None) or module
        raise UnusableError(f"{file} has no {attribute!r}") from None
    if not callable(function) or inspect.isclass(function):
        raise UnusableError(f"{name} is {function!r:.100}; name a function, or an object's method")
    return function


def plain(value: Any) -> Any:
    """Take a result out of a tensor, or out of a pair as from Stable-Baselines3's predict."""
    if isinstance(value, tuple) and len(value) == 2 and value[1] is None:
        value = value[0]
    return value.detach().cpu().numpy() if hasattr(value, "detach") else value


class Actions:
    """Reads what the function returns."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.form = problem, problem.action_form
        labels = [label for label in problem.action.get("labels", []) if label != UNLOGGED]
        self.values = typed(labels) if labels else list(range(problem.actions))
        self.numbered = self.values == list(range(len(self.values)))
        self.indexes = {value: i for i, value in enumerate(self.values)}
        self.indexes.update({label: i for i, label in enumerate(labels)})
        self.named = bool(labels) and isinstance(self.values[0], str)
        if self.named and problem.logged:
            truths = {"true": True, "false": False}
            self.indexes.update({truths[x.lower()]: i for i, x in enumerate(labels) if x.lower() in truths})
        elif self.named:
            self.indexes.update({i: i for i in range(len(labels))})
        self.combined = bool(self.form.get("counts") and self.form.get("shape"))

    def index(self, action: Any) -> int:
        """Find an action by its value or label."""
        if action in self.indexes:
            return self.indexes[action]
        if self.problem.logged and isinstance(action, str) == self.named:
            if not isinstance(action, float) or action.is_integer() or float in map(type, self.values):
                return self.problem.actions - 1
        shown = ", ".join(map(repr, self.values[:8])) + ", ..." * (len(self.values) > 8)
        raise UnusableError(f"the actions are {shown}; return one, or a probability for each")

    def discrete(self, result: Any) -> Any:
        """Give an index, or an array of probabilities."""
        if hasattr(result, "items"):
            probabilities = np.zeros(self.problem.actions)
            for action, probability in result.items():
                probabilities[self.index(action)] += probability
            return probabilities
        if isinstance(result, tuple) and not self.combined:
            if not all(isinstance(x, (float, np.floating)) for x in result):
                raise UnusableError(
                    "return the action alone, or the probabilities in a list; a recurrent "
                    "policy's state cannot be carried from step to step"
                )
        array = np.asarray(result)
        if self.combined and array.size == len(self.form["counts"]):
            places = array.ravel() - self.form["starts"]
            if ((places < 0) | (places >= self.form["counts"]) | (places % 1 != 0)).any():
                raise UnusableError("that is outside the action space")
            return int(np.ravel_multi_index(places.astype(int), self.form["counts"]))
        if array.size == 1 and array.dtype.kind != "O" and not self.combined:
            return self.index(array.item())
        if array.dtype.kind not in "fiub" or array.size != max(array.shape, default=0):
            raise UnusableError("return an action, or a list with a probability for each")
        array, count = array.ravel().astype(float), len(self.values)
        if self.problem.logged and not self.numbered:
            raise UnusableError("a log's actions have no order; return a dict of probabilities")
        if len(array) < count or len(array) > count and not self.problem.logged:
            raise UnusableError(f"return one action, or a probability for each of the {count}")
        return np.append(array[:count], array[count:].sum()) if self.problem.logged else array

    def one(self, result: Any) -> Any:
        """Read one row's result."""
        try:
            if self.problem.actions:
                return self.discrete(plain(result))
            array = np.asarray(plain(result))
            if array.size != self.problem.action_width or array.dtype.kind not in "fiub":
                raise UnusableError(f"an action is an array of size {self.problem.action_width}")
            return array.ravel()
        except (UnusableError, TypeError, ValueError) as error:
            raise UnusableError(f"returned {result!r:.200}: {error}") from None

    def at_once(self, results: Any) -> dict[str, Any] | None:
        """Reply without a look at each row, if all are plain indexes."""
        whole = results.dtype.kind in "iu" and results.ndim == 1 if isinstance(results, np.ndarray) else set(map(type, results)) <= WHOLE
        if whole and self.numbered and self.problem.actions:
            array = np.asarray(results)
            if array.min() >= 0 and array.max() < len(self.values):
                return {"action": array}
        return None

    def reply(self, read: list[Any]) -> dict[str, Any]:
        """Reply with what `one` gave. Beside probabilities, an action is one that is certain."""
        if not self.problem.actions or all(type(x) is int for x in read):
            return {"action": np.array(read)}
        indexes = np.arange(self.problem.actions)
        return {"probabilities": np.array([indexes == x if type(x) is int else x for x in read])}


class Policy:
    """Calls the function for each row, or once for all."""

    def __init__(self, options: dict[str, Any], problem: Problem) -> None:
        self.name, self.batch, self.problem = options["name"], options["batch"], problem
        self.function, self.actions = find(self.name), Actions(problem)
        self.extras: list[str] = []
        with contextlib.suppress(TypeError, ValueError):  # some built-ins have no signature
            further = list(inspect.signature(self.function).parameters)[1:]
            self.extras = [key for key in ("time", "total", "allowed") if key in further]
        self.hello: dict[str, Any] = {"time": "time" in self.extras, "return": "total" in self.extras}
        self.part = options["observation"]
        if not self.part and not problem.form:
            self.part = "vector" if problem.width else "label"
        if self.part:
            self.hello["observation"] = problem.reading(self.part)
        self.generators, self.searched = Generators(), False
        self.count = 0
        self.left: Iterator[Any] = iter(())

    def row(self) -> int:
        """Say which row is being worked on."""
        return max(self.count - operator.length_hint(self.left) - 1, 0)

    def each(self, items: list[Any]) -> Iterator[Any]:
        """Go through the rows, such that `row` can tell how far at no cost."""
        self.count, self.left = len(items), iter(items)
        return self.left

    def columns(self, rows: Rows) -> tuple[Any, dict[str, Any]]:
        """Give the observations and the other arguments, each stacked."""
        problem = self.problem
        read = {"vector": Rows.vectors, "index": Rows.indexes, "label": problem.labels}
        extras = {
            "time": lambda: rows.numbers("time").astype(int),
            "total": lambda: rows.numbers("return"),
            "allowed": lambda: rows.allowed(problem.actions)[:, : len(self.actions.values)],
        }
        return read.get(self.part, problem.observe)(rows), {k: extras[k]() for k in self.extras}

    def call_batch(self, observations: Any, extras: dict[str, Any], count: int) -> Any:
        """Call a function of many rows."""
        results = plain(self.function(observations, **extras))
        if isinstance(results, dict):
            results = split(apply(np.asarray, results), count)
        elif hasattr(results, "to_numpy"):  # a Series, or a DataFrame with a column for each action
            results = results.to_dict("records") if results.ndim == 2 and self.problem.actions else results.to_numpy()
        if isinstance(results, tuple) or np.isscalar(results) or results is None or getattr(results, "ndim", 1) == 0 or len(results) != count:
            raise UnusableError(f"{self.name} returned {results!r:.200} for {count} rows; return an array or list with an entry for each")
        return results

    def call(self, rows: Rows) -> Any:
        """Give each row's result."""
        function, (observations, extras) = self.function, self.columns(rows)
        if self.batch and not self.generators.drawn:
            self.each([])
            return self.call_batch(observations, extras, rows.count)
        if not (extras or self.generators.drawn):
            # A function may fill and return the same array or list each time.
            each = self.each(split(observations, rows.count))
            return [r if type(r := function(x)) is int else snapshot(r) for x in each]
        results = []
        if self.batch:
            arguments = [apply(lambda a, i=i: a[i : i + 1], (observations, extras)) for i in range(rows.count)]  # type: ignore[misc]
        else:
            arguments = split((observations, extras), rows.count)
        for (x, more), seed in zip(self.each(arguments), rows.seeds.tolist()):
            self.generators.seed(seed)
            results.append(snapshot(self.call_batch(x, more, 1)[0] if self.batch else function(x, **more)))
        return results

    def answer(self, rows: Rows) -> dict[str, Any]:
        """Answer a request, anew if the function turns out to draw from another generator."""
        results = self.call(rows)
        # The first call may make a generator, as a space's sample does.
        again, self.searched = not self.searched and self.generators.search(), True
        while self.generators.moved() or again:
            results, again = self.call(rows), False
        try:
            reply = self.actions.at_once(results) or self.actions.reply([self.actions.one(x) for x in self.each(list(results))])
        except UnusableError as error:
            seen = split(self.columns(rows)[0], rows.count)[self.row()]
            code = getattr(self.function, "__code__", None)
            where = f'\n  File "{code.co_filename}", line {code.co_firstlineno}, in {code.co_name}' if code else ""
            raise UnusableError(f"for {seen!r:.200}, {self.name} {error}{where}") from None
        return {**reply, "random": bool(self.generators.drawn)}


def snapshot(result: Any) -> Any:
    """Copy a result that the function could change later."""
    result = plain(result)
    return result.copy() if isinstance(result, (np.ndarray, list, dict)) else result
