"""A learned policy, which acts, is saved and is exported."""

from __future__ import annotations

import hashlib
import json
import operator
import os
import random
import re
import tempfile
import threading
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskgym import _spaces, _tables
from riskgym._actor import Actor
from riskgym._errors import InputError, warn
from riskgym._job import Job

if TYPE_CHECKING:
    import pandas as pd

POLICY_FILE = "policy.json"


class Policy:
    """A policy of riskgym's, held in memory. It comes from `train`, `solve` or `load`."""

    def __init__(self, saved: bytes, name: str, spaces: dict[str, Any] | None = None) -> None:
        self.name = name
        self._saved, self._spaces = saved, spaces
        self._lock = threading.Lock()
        self._random = random.Random()
        self._actor: Actor | None = None
        self._forms: _spaces.GymForms | _spaces.PlainForms | None = None
        self._warned = False

    def __repr__(self) -> str:
        return f"<riskgym.Policy {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Policy, (self._saved, self.name, self._spaces)

    def act(
        self,
        observation: Any,
        time: int | None = None,
        total: float | None = None,
        deterministic: bool = True,
        *,
        mask: Any = None,
        seed: int | None = None,
    ) -> Any:
        """Choose an action. It and the observation are in the environment's own form.

        `time` counts the episode's steps from 0, and `total` is its discounted return so far.
        Both are 0 if left out, with a warning if the policy reads them. `mask` has a 1 for each
        allowed action. Unless `deterministic`, the action is drawn, by `seed` if there is one.
        """
        if deterministic:
            seed = None
        elif seed is None:
            seed = self._random.getrandbits(53)
        reply = self._ask(observation, time, total, mask, seed)
        assert self._forms
        return self._forms.action(reply["action"][0])

    def probabilities(
        self,
        observation: Any,
        time: int | None = None,
        total: float | None = None,
        *,
        mask: Any = None,
    ) -> list[float]:
        """Return the probability of each discrete action."""
        reply = self._ask(observation, time, total, mask, None)
        if "probabilities" not in reply:
            raise InputError("the policy's actions are not discrete; call act")
        return [float(probability) for probability in reply["probabilities"][0]]

    def _ask(
        self, observation: Any, time: int | None, total: float | None, mask: Any, seed: int | None
    ) -> dict[str, Any]:
        with self._lock:
            if not (self._actor and self._actor.usable()):
                with tempfile.TemporaryDirectory(prefix="riskgym-") as folder:
                    Path(folder, POLICY_FILE).write_bytes(self._saved)
                    self._actor = Actor(Path(folder, POLICY_FILE))
            hello = self._actor.hello
            if not self._forms:
                # A log numbers its labels in its own way, so only they mean anything.
                reads = json.loads(self._saved)["observation"]
                from_log = "features" in reads or _spaces.UNSEEN in reads.get("labels", ())
                known = None if from_log else self._spaces
                plain = _spaces.PlainForms(hello, from_log)
                self._forms = _spaces.GymForms(known) if known else plain
            lacks = (time is None and hello.get("time")) or (total is None and hello.get("return"))
            if lacks and not self._warned:
                self._warned = True
                warn(
                    "the policy reads the time or the return so far, and takes what is not given "
                    "as 0; call act(observation, time=..., total=...)",
                    "doubtful_setting",
                )
            if (
                hasattr(observation, "keys")
                and "features" in json.loads(self._saved)["observation"]
            ):
                row = {**dict(observation), "_time": time or 0, "_return": float(total or 0)}
                return self._ask_by_name(row, hello["action"], mask, seed)
            request = self._forms.request(observation, mask)
            request["time"], request["return"] = [operator.index(time or 0)], [float(total or 0)]
            if seed is not None:
                request["seed"] = [operator.index(seed)]
            return self._actor.ask(request)

    def _ask_by_name(
        self, row: dict[str, Any], actions: dict[str, Any], mask: Any, seed: int | None
    ) -> dict[str, Any]:
        """Answer for one row of named columns, which only the command knows how to encode."""
        import pandas as pd

        labels = actions.get("labels") or [str(a) for a in range(actions["count"])]
        columns = {"time": "_time", "return": "_return", "episode": "", "step": "", "allowed": ""}
        if mask is not None:
            row["_allowed"] = "/".join(label for label, ok in zip(labels, mask) if ok)
            columns["allowed"] = "_allowed"
        answer = self.act_on(pd.DataFrame([row]), columns=columns).iloc[0]
        chances = [float(chance) for chance in answer.iloc[1:]]
        action = chances.index(max(chances))
        if seed is not None:
            action = random.Random(seed).choices(range(len(chances)), chances)[0]
        return {"action": [action], "probabilities": [chances]}

    def act_on(self, data: Any, **flags: Any) -> pd.DataFrame:
        """Return the columns that `riskgym act --data` adds to a table, with the table's index."""
        with Job("act") as job:
            out = job.file("answers", ".csv")
            job.add({"data": job.table(data), "out": out, **flags})
            self._run(job)
            table = _tables.read_log(out)
        first = max(
            i
            for i, name in enumerate(table.columns)
            if re.fullmatch(r"policy\d*_action(_0)?", name)
        )
        answers = table.iloc[:, first:]
        return answers.set_axis(data.index) if hasattr(data, "iloc") else answers

    def _run(self, job: Job) -> None:
        file = job.file("policy", ".json")
        file.write_bytes(self._saved)
        job.alias(str(file), self.name)
        job.arguments.append(str(file))
        job.run()

    def close(self) -> None:
        """End the process that acts. It also ends with this object, and restarts when needed."""
        with self._lock:
            if self._actor:
                self._actor.close()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy to a .json file, or to policy.json in a folder, replacing any other."""
        file = Path(path)
        if file.suffix.lower() != ".json":
            if file.suffix.lower() in (".onnx", ".csv"):
                raise InputError(f"save writes JSON; for {file.name}, call export")
            file = file / POLICY_FILE
        file.parent.mkdir(parents=True, exist_ok=True)
        replace(file, self._saved)
        save_spaces(file, self)

    def export(self, path: str | os.PathLike[str], **flags: Any) -> None:
        """Write an .onnx model or a .csv table, as `riskgym export` does."""
        with Job("export") as job:
            job.add({"out": path, **flags})
            self._run(job)


def replace(file: Path, contents: bytes) -> None:
    """Write a file so that it is never half written."""
    partial = file.with_name(f".{file.name}.{uuid.uuid4().hex}")
    try:
        partial.write_bytes(contents)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def save_spaces(file: Path, policy: Policy) -> None:
    """Keep Gymnasium's spaces beside a policy's file, if that does not tell them."""
    beside, spaces = file.with_suffix(".spaces.json"), policy._spaces
    if spaces and not all(map(_spaces.is_plain, spaces.values())):
        digest = hashlib.sha256(policy._saved).hexdigest()
        replace(beside, json.dumps({"version": 1, "policy": digest, "spaces": spaces}).encode())
    else:
        beside.unlink(missing_ok=True)


def read(file: Path, name: str, spaces: tuple[Any, Any] | None) -> Policy:
    """Read a policy's file. Spaces that are not given are those saved with this very policy."""
    saved, beside = file.read_bytes(), file.with_suffix(".spaces.json")
    described = None
    if spaces:
        described = dict(zip(("observation", "action"), map(_spaces.describe, spaces)))
    elif beside.is_file():
        kept = json.loads(beside.read_bytes())
        if kept["version"] != 1:
            raise InputError(f"{beside} is from a newer release of riskgym; upgrade to read it")
        if kept["policy"] == hashlib.sha256(saved).hexdigest():
            described = kept["spaces"]
    return Policy(saved, name, described)
