"""Translates between an environment's own forms and those of the policy protocol."""

from __future__ import annotations

import importlib
import re
from typing import Any, Mapping

from riskgym._errors import InputError
from riskgym._spec import plain

MASK_KEYS = ("action_mask", "action_masks")

UNSEEN = "(unseen)"  # the state that stands for all those which a log lacked


def describe(space: Any) -> dict[str, Any]:
    """Write a Gymnasium space as JSON, which unlike a pickle is safe to load."""
    from gymnasium import spaces

    if isinstance(space, spaces.Dict):
        return {"kind": "Dict", "parts": [[key, describe(part)] for key, part in space.items()]}
    if isinstance(space, spaces.Tuple):
        return {"kind": "Tuple", "parts": [describe(part) for part in space.spaces]}
    for kind, keys in (
        ("Box", ("low", "high")),
        ("Discrete", ("n", "start")),
        ("MultiDiscrete", ("nvec", "start")),
        ("MultiBinary", ("n",)),
    ):
        if isinstance(space, getattr(spaces, kind)):
            fields = {key: plain(getattr(space, key)) for key in keys}
            return {"kind": kind, "dtype": str(space.dtype), **fields}
    return {"kind": "other"}


def restore(saved: Mapping[str, Any]) -> Any:
    """Make the space that `describe` wrote."""
    import numpy as np
    from gymnasium import spaces

    kind, dtype = saved["kind"], saved.get("dtype", "int64")
    if kind == "Dict":
        return spaces.Dict([(key, restore(part)) for key, part in saved["parts"]])
    if kind == "Tuple":
        return spaces.Tuple(restore(part) for part in saved["parts"])
    if kind == "Box":
        low, high = np.array(saved["low"], dtype), np.array(saved["high"], dtype)
        return spaces.Box(low, high, dtype=dtype)
    if kind == "Discrete":
        return spaces.Discrete(saved["n"], start=saved["start"])
    if kind == "MultiDiscrete":
        return spaces.MultiDiscrete(saved["nvec"], dtype, start=saved["start"])
    return spaces.MultiBinary(saved["n"]) if kind == "MultiBinary" else spaces.Space()


def is_plain(saved: Mapping[str, Any]) -> bool:
    """Say whether a policy's own file tells all about a space."""
    if saved["kind"] == "Box":
        flat = isinstance(saved["low"], list) and not isinstance(saved["low"][0], list)
        return flat and saved["dtype"] == "float32"
    return bool(saved["kind"] == "Discrete")


class GymForms:
    """The forms of known Gymnasium spaces, by the very code that the command's bridge runs."""

    def __init__(self, saved: Mapping[str, Any]) -> None:
        self.bridge = importlib.import_module("riskgym._gym_spaces")  # which the build adds
        self.observations = self.bridge.Observations(restore(saved["observation"]))
        self.actions = self.bridge.Actions(restore(saved["action"]))

    def request(self, observation: Any, mask: Any) -> dict[str, Any]:
        """Encode an observation and a mask as one row."""
        if mask is None and isinstance(observation, Mapping) and self.actions.count:
            mask = next((observation[key] for key in MASK_KEYS if key in observation), None)
        self.observations.indexes.clear()
        self.observations.vectors.clear()
        try:
            self.observations.add(observation)
            row = {} if mask is None else {"allowed": [self.actions.allowed(mask)]}
        except self.bridge.UnusableError as error:
            raise InputError(str(error)) from None
        if self.observations.indexes:
            row["index"] = list(self.observations.indexes)
        if self.observations.vectors:
            row["vector"] = [list(self.observations.vectors)]
        return row

    def action(self, action: Any) -> Any:
        """Decode an action."""
        return self.actions.decode([action])[0]


class PlainForms:
    """The forms that a policy's file tells of: labels or indexes, and flat vectors."""

    def __init__(self, hello: Mapping[str, Any], from_log: bool = False) -> None:
        self.from_log = from_log
        self.observation, self.labels = hello["observation"], hello["action"].get("labels")
        self.indexes = {label: i for i, label in enumerate(self.observation.get("labels", ()))}
        self.unseen = self.indexes.pop(UNSEEN, None)
        self.numbered = all(map(is_whole, self.indexes))

    def request(self, observation: Any, mask: Any) -> dict[str, Any]:
        """Encode an observation and a mask as one row."""
        import numpy as np

        row: dict[str, Any] = {}
        if mask is not None:
            row["allowed"] = [np.ravel(mask).astype(bool).tolist()]
        size = len(self.observation.get("low", ()))
        if not (size or self.indexes or self.observation.get("count")):
            return {**row, "index": [0]}  # the policy reads nothing, but a row needs a column
        if isinstance(observation, str) and observation in self.indexes and not size:
            return {**row, "index": [self.indexes[observation]]}
        if self.unseen is not None:
            return {**row, "index": [self.indexes.get(self.label(observation), self.unseen)]}
        try:
            numbers = np.asarray(observation, float).ravel().tolist()
        except (TypeError, ValueError):
            raise self.refusal(observation) from None
        if size and len(numbers) != size:
            raise self.refusal(observation)
        if size:
            return {**row, "vector": [numbers]}
        if not all(number.is_integer() for number in numbers):
            raise self.refusal(observation)
        text = " ".join(str(int(number)) for number in numbers)
        index = self.indexes.get(f"[{text}]", self.indexes.get(text) if self.numbered else None)
        if index is None and len(numbers) == 1 and not (self.indexes and self.numbered):
            index = int(text)
        if index is None:
            raise self.refusal(observation)
        return {**row, "index": [index]}

    def label(self, observation: Any) -> str:
        """Spell a state as a log does."""
        import numpy as np

        parts = np.ravel(np.asarray(observation, object)).tolist()
        words = [str(int(x)) if isinstance(x, float) and x.is_integer() else str(x) for x in parts]
        text = " ".join(words)
        spellings = [text, f"[{text}]"]
        if len(parts) == 1 and isinstance(parts[0], (bool, np.bool_)):
            spellings += [text.lower(), text.upper(), str(int(parts[0]))]
        return next((spelling for spelling in spellings if spelling in self.indexes), text)

    def refusal(self, observation: Any) -> InputError:
        """Make the error for an observation that the policy cannot read."""
        size = len(self.observation.get("low", ()))
        return InputError(
            f"the observation is {observation!r:.200}, but the policy reads "
            f"{f'{size} numbers' if size else 'the label or index of a state'}; if it is in a "
            "Gymnasium environment's own form, name that: riskgym.load(path, env=...)"
        )

    def action(self, action: Any) -> Any:
        """Decode an action. A label that holds numbers is the action's own form."""
        import numpy as np

        if isinstance(action, list):
            return np.array(action, np.float32)
        label = self.labels[action] if self.labels else ""
        if re.fullmatch(r"\[-?\d+( -?\d+)*\]", label):
            return np.array([int(number) for number in label[1:-1].split()])
        if self.labels and all(map(is_whole, self.labels)):
            return int(label)
        return label if self.labels and self.from_log else action


def is_whole(label: str) -> bool:
    """Say whether a label is a whole number."""
    return bool(re.fullmatch(r"0|-?[1-9]\d*", label))
