"""Reads the actions and the probabilities that a function or a model returns."""

from __future__ import annotations

from typing import Any

import numpy as np
from policy_forms import UNLOGGED, Problem, UnusableError, typed

WHOLE = {int, np.int64, np.int32}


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
            self.indexes.update(
                {truths[x.lower()]: i for i, x in enumerate(labels) if x.lower() in truths}
            )
        elif self.named:
            self.indexes.update({i: i for i in range(len(labels))})
        self.combined = bool(self.form.get("counts") and self.form.get("shape"))

    def index(self, action: Any) -> int:
        """Find an action by its value or label."""
        if action in self.indexes:
            return self.indexes[action]
        fraction = isinstance(action, float) and not action.is_integer()
        alike = isinstance(action, str) == self.named and action == action  # NaN is like none
        if self.problem.logged and alike and (not fraction or float in map(type, self.values)):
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
        pair = isinstance(result, tuple) and not self.combined
        if pair and not all(isinstance(x, (float, np.floating)) for x in result):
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
        if len(array) < count or (len(array) > count and not self.problem.logged):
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
        """Reply without a look at each row, if all are plain indexes or one array of numbers."""
        if isinstance(results, np.ndarray) and results.dtype.kind == "f" and results.ndim == 2:
            if results.shape[1] == self.problem.action_width:
                return {"action": results}
            if results.shape[1] == self.problem.actions > 1 and not (
                self.problem.logged or self.combined
            ):
                return {"probabilities": results}
        whole = (
            results.dtype.kind in "iu" and results.ndim == 1
            if isinstance(results, np.ndarray)
            else set(map(type, results)) <= WHOLE
        )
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
