"""An ONNX model as a policy: one that riskgym exported, or a foreign one."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import onnxruntime
from policy_actions import Actions
from policy_forms import Problem, Rows, UnusableError, choose, chunk_size, in_chunks

# The names that say what an output holds. "values" is not among them, as a critic has that one.
NAMES = {
    "probabilities": ("probabilities", "probs", "action_probs", "output_probability"),
    "logits": ("logits", "action_logits"),
    "values": ("q_values",),
    "action": ("action", "actions", "label", "output_label"),
    "mean": ("mean",),
    "deviation": ("deviation", "std"),
}
EXTRAS = ("time", "return", "allowed")


def find_outputs(outputs: list[Any], named: dict[str, str], discrete: bool) -> dict[str, str]:
    """Say which output holds what, by the user's word, by their names, or by their types."""
    names = [output.name for output in outputs]
    listed = ", ".join(f"{output.name!r} of {output.type} {output.shape}" for output in outputs)
    for name in named.values():
        if name not in names:
            raise UnusableError(f"the model has no output {name!r}; it has {listed}")
    found = named or {role: name for role in NAMES for name in names if name.lower() in NAMES[role]}
    roles = (
        ("probabilities", "logits", "values", "action")
        if discrete
        else ("action", "mean", "deviation")
    )
    found = {role: found[role] for role in roles if role in found}
    if found.keys() - {"deviation"}:
        return found
    fitting = [output.name for output in outputs if not discrete or "tensor(int" in output.type]
    if len(fitting) == 1 and not named:
        return {"action": fitting[0]}
    options = ", ".join(f"{role}=NAME" for role in roles)
    raise UnusableError(
        f"say what the model's outputs hold, with one of {options}; it has {listed}"
    )


def fit(array: Any, to: Any) -> Any:
    """Give rows the type and the shape of an input."""
    kind = to.type[len("tensor(") : -1]
    if kind == "string":
        array = np.array([str(x) if x is not None else "" for x in array.ravel()], object).reshape(
            array.shape
        )
    else:
        array = array.astype({"float": "float32", "double": "float64"}.get(kind, kind))
    shape = to.shape[1:]
    if not to.shape or not all(isinstance(n, int) for n in shape):
        return array
    if np.prod(shape) != array[0].size:
        raise UnusableError(
            f"the model's input {to.name!r} has the shape {to.shape}, with the rows first, and "
            f"the problem gives a row {array[0].size} numbers; give the environment the "
            "wrappers that the model was trained with"
        )
    return array.reshape(len(array), *shape)


class Policy:
    """Runs the model."""

    def __init__(self, options: dict[str, Any], problem: Problem) -> None:
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads = settings.inter_op_num_threads = 1
        self.model = onnxruntime.InferenceSession(
            options["file"], settings, ["CPUExecutionProvider"]
        )
        self.problem, self.draw, self.blamed = problem, not options["deterministic"], 0
        self.inputs = {node.name: node for node in self.model.get_inputs()}
        self.outputs = find_outputs(
            self.model.get_outputs(), options["outputs"] or {}, problem.actions > 0
        )
        self.actions = Actions(problem)
        about = self.model.get_modelmeta()
        self.ours = about.producer_name == "riskgym"
        # A log's column may be called time, and then a foreign model means that.
        self.parts = [part.get("name") for part in problem.form.get("parts", [])]
        self.extras = [
            key for key in EXTRAS if key in self.inputs and (self.ours or key not in self.parts)
        ]
        self.observed = [name for name in self.inputs if name not in self.extras]
        self.hello: dict[str, Any] = {key: key in self.extras for key in ("time", "return")}
        self.reads = self.describe_ours(about.custom_metadata_map) if self.ours else self.describe()
        sizes = [node.shape[0] for node in self.inputs.values() if node.shape]
        self.size = next((n for n in sizes if isinstance(n, int)), chunk_size(problem))

    def describe_ours(self, metadata: dict[str, str]) -> str:
        """Put the model's own spaces in the hello, so that it is matched as its policy would be."""
        shapes = {output.name: output.shape for output in self.model.get_outputs()}
        if ("probabilities" in shapes) != (self.problem.actions > 0):
            raise UnusableError("of the model's actions and the problem's, only one is a box")
        if self.problem.actions:
            labels = json.loads(metadata.get("action_labels", "null"))
            self.hello["action"] = {"count": shapes["probabilities"][1], "labels": labels}
        shape = self.inputs["observation"].shape
        if len(shape) > 1:
            free, features = [None] * shape[1], json.loads(metadata.get("state_features", "[]"))
            self.hello["observation"] = {"low": free, "high": free, "features": features}
            return "vector"
        count, labels = (
            int(metadata["state_count"]),
            json.loads(metadata.get("state_labels", "null")),
        )
        self.hello["observation"] = {"count": count, "labels": labels}
        return "index" if count else "nothing"

    def describe(self) -> str:
        """Say how a foreign model reads an observation."""
        problem = self.problem
        if self.observed and all(name in self.parts for name in self.observed):
            return "parts"
        if len(self.observed) != 1:
            raise UnusableError(
                f"the model has the inputs {', '.join(self.observed)}; it must have one for the "
                "observation, or one for each of its named parts, and no state of its own"
            )
        node = self.inputs[self.observed[0]]
        single = all(n == 1 for n in node.shape[1:]) and problem.width != 1
        discrete = not problem.width or (single and "count" in problem.observation)
        self.hello["observation"] = problem.reading("index" if discrete else "vector")
        if discrete and "string" in node.type:
            return "label"
        if not discrete and problem.form.get("kind") in ("record", "tuple"):
            return "vector"
        return "state" if discrete else "form"

    def row(self) -> int:
        """Say which row is at fault, or the first if that is not known."""
        return self.blamed

    def feed(self, rows: Rows) -> dict[str, Any]:
        """Give every input its rows."""
        problem = self.problem
        if self.reads == "parts":
            given = problem.observe(rows)
        elif self.reads in ("state", "form"):
            given = {self.observed[0]: problem.model_input(rows, self.reads == "state")}
        elif self.reads == "nothing":
            given = {self.observed[0]: np.zeros(rows.count)}
        else:
            read = {"vector": Rows.vectors, "index": Rows.indexes, "label": problem.labels}
            given = {self.observed[0]: read[self.reads](rows)}
        for key in self.extras:
            given[key] = (
                rows.allowed(self.inputs[key].shape[1]) if key == "allowed" else rows.numbers(key)
            )
        return {name: fit(given[name], node) for name, node in self.inputs.items()}

    def run(self, inputs: dict[str, Any]) -> list[Any]:
        """Run one batch. A classifier's probabilities may come as a dict for each row."""
        return [
            np.asarray(column) for column in self.model.run(list(self.outputs.values()), inputs)
        ]

    def answer(self, rows: Rows) -> dict[str, Any]:
        """Answer a request."""
        self.blamed = 0
        got = dict(zip(self.outputs, in_chunks(self.run, self.feed(rows), rows.count, self.size)))
        if not self.problem.actions:
            if self.draw and "mean" in got and "deviation" in got:
                return {
                    "mean": got["mean"],
                    "deviation": np.broadcast_to(got["deviation"], got["mean"].shape),
                }
            return {"action": got.get("action", got.get("mean"))}
        role, scores = next(iter(got.items()))
        if role == "action":
            return self.read(scores)
        if role != "probabilities":
            return self.choose(scores, rows, self.draw and role == "logits")
        if self.ours and np.isnan(scores).any():
            self.blamed = int(np.isnan(scores).any(1).argmax())
            raise UnusableError(
                "the model gives no action there, as in a state that its table leaves out"
            )
        reply = {"probabilities": scores} if self.ours else self.read(scores)
        if not self.ours and "label" in self.outputs.get("action", ""):
            self.check_classes(reply["probabilities"], got["action"])
        if self.draw:
            return reply
        allowed = reply["probabilities"] * rows.allowed(reply["probabilities"].shape[1])
        return {"action": allowed.argmax(1)} if allowed.any(1).all() else reply  # which is refused

    def choose(self, scores: Any, rows: Rows, draw: bool) -> dict[str, Any]:
        """Reply from a score for each action."""
        count, logged = len(self.actions.values), self.problem.logged
        if logged and not self.actions.numbered:
            raise UnusableError("the model's actions are numbers, and the log's are names")
        if scores.ndim != 2 or scores.shape[1] < count or (scores.shape[1] > count and not logged):
            raise UnusableError(
                f"the model's scores have the shape {scores.shape}, for {count} actions"
            )
        return choose(scores, rows, draw)

    def read(self, results: Any) -> dict[str, Any]:
        """Read an action or its probabilities for each row, as if a function had returned them."""
        if reply := self.actions.at_once(results):
            return reply
        read = []
        for self.blamed, result in enumerate(results):
            try:
                read.append(self.actions.one(result))
            except UnusableError as error:
                advice = "a classifier needs its zipmap, or action=NAME for its label"
                named = f" ({advice})" if "label" in self.outputs.get("action", "") else ""
                raise UnusableError(f"the model {error}{named}") from None
        self.blamed = 0
        return self.actions.reply(read)

    def check_classes(self, probabilities: Any, labels: Any) -> None:
        """Refuse a classifier whose columns are in another order than the actions."""
        predicted = probabilities[np.arange(len(labels)), self.read(labels)["action"]]
        if (predicted < probabilities.max(1) - 1e-5).any():
            raise UnusableError(
                "the model's label is not the likeliest action, so its classes may be in another "
                "order than the actions; export it with zipmap, or take its label with "
                f"action={self.outputs['action']}"
            )
