"""A Python function as a policy."""

from __future__ import annotations

import contextlib
import functools
import gc
import importlib
import inspect
import operator
import os
import sys
from pathlib import Path
from typing import Any, Iterator

import numpy as np
from policy_actions import Actions, plain
from policy_forms import Problem, Rows, UnusableError, apply, split
from policy_generators import Generators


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


class Policy:
    """Calls the function for each row, or once for all."""

    def __init__(self, options: dict[str, Any], problem: Problem) -> None:
        self.name, self.batch, self.problem = options["name"], options["batch"], problem
        gc.disable()  # so that every copy finds the generators in the order of their making
        self.function, self.actions = find(self.name), Actions(problem)
        self.extras: list[str] = []
        with contextlib.suppress(TypeError, ValueError):  # some built-ins have no signature
            further = list(inspect.signature(self.function).parameters)[1:]
            self.extras = [key for key in ("time", "total", "allowed") if key in further]
        self.hello: dict[str, Any] = {
            "time": "time" in self.extras,
            "return": "total" in self.extras,
        }
        self.part = options["observation"]
        if not self.part and not problem.form:
            self.part = "vector" if problem.width else "label"
        if self.part:
            self.hello["observation"] = problem.reading(self.part)
        self.generators = Generators()
        gc.enable()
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
            by_action = results.ndim == 2 and self.problem.actions
            results = results.to_dict("records") if by_action else results.to_numpy()
        listed = isinstance(results, list) or getattr(results, "ndim", 0) > 0
        if not listed or len(results) != count:
            raise UnusableError(
                f"{self.name} returned {results!r:.200} for {count} rows; "
                "return an array or a list with an entry for each"
            )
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
            alone = (operator.itemgetter(slice(i, i + 1)) for i in range(rows.count))
            arguments = [apply(cut, (observations, extras)) for cut in alone]
        else:
            arguments = split((observations, extras), rows.count)
        for (x, more), seed in zip(self.each(arguments), rows.seeds.tolist()):
            self.generators.seed(seed)
            results.append(
                snapshot(self.call_batch(x, more, 1)[0] if self.batch else function(x, **more))
            )
        return results

    def answer(self, rows: Rows) -> dict[str, Any]:
        """Answer a request, anew if the function turns out to draw from another generator."""
        results = self.call(rows)
        again = self.generators.search()  # a call may make one, as a space's first sample does
        while self.generators.moved() or again:
            results, again = self.call(rows), False
        try:
            reply = self.actions.at_once(results) or self.actions.reply(
                [self.actions.one(x) for x in self.each(list(results))]
            )
        except UnusableError as error:
            seen = split(self.columns(rows)[0], rows.count)[self.row()]
            code = getattr(self.function, "__code__", None)
            where = (
                f'\n  File "{code.co_filename}", line {code.co_firstlineno}, in {code.co_name}'
                if code
                else ""
            )
            raise UnusableError(f"for {seen!r:.200}, {self.name} {error}{where}") from None
        return {**reply, "random": bool(self.generators.drawn)}


def snapshot(result: Any) -> Any:
    """Copy a result that the function could change later."""
    result = plain(result)
    return result.copy() if isinstance(result, (np.ndarray, list, dict)) else result
