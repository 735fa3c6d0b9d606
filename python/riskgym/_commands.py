"""A function for each command."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping, Sequence, Union, overload

from riskgym import _environments, _policies, _policy, _tables
from riskgym._actor import Actor
from riskgym._errors import InputError, warn
from riskgym._job import Job
from riskgym._policy import Policy
from riskgym._results import Frontier, Result, Run, Selection
from riskgym._spec import Spec

if TYPE_CHECKING:
    import pandas as pd

Measures = Union[str, Spec, Sequence[Union[str, Spec]], None]
FilePath = Union[str, "os.PathLike[str]"]


def train(
    env: Any = None, measure: Measures = None, *, out: FilePath | None = None, **flags: Any
) -> Run:
    """Learn a policy that maximises a measure. Nothing stays on disk unless there is an `out`.

    `env` is a spec, a Gymnasium id, or a Gymnasium environment's class, factory or instance.
    `subject_to` is a floor such as "cvar:0.05 >= 0", or a list of them; see the run's `floors`.
    """
    if out is None:
        for key in ("resume", "tensorboard"):
            if flags.get(key):
                raise InputError(f"{key} needs a folder; give one as out=")
        flags.setdefault("checkpoint_every", "10000h")  # nobody could resume from one
    return _learn("train", "learned", out, {"env": env, "measure": measure, **flags})


def train_log(
    data: Any,
    measure: Measures = None,
    *,
    columns: Mapping[str, Any] | str | None = None,
    out: FilePath | None = None,
    **flags: Any,
) -> Run:
    """Learn a policy from part of a log, which is a frame or a path, and score it on the rest.

    The result's `verdict` is "better", "worse" or "cannot tell", against the logging policy.
    """
    return _learn(
        "train", "learned", out, {"data": data, "measure": measure, "columns": columns, **flags}
    )


def solve(env: Any, measure: Measures = None, *, out: FilePath | None = None, **flags: Any) -> Run:
    """Compute a plan from an environment's model. The result's `optimal` says whether it is.

    With `subject_to="cvar:0.05 >= 0"` it is the plan with the best mean above that floor.
    """
    return _learn("solve", "plan", out, {"env": env, "measure": measure, **flags})


def frontier(env: Any, measure: Measures, *, out: FilePath | None = None, **flags: Any) -> Frontier:
    """Find policies from the best mean to the best value of a measure, to see what safety costs."""
    _one_measure("frontier", measure)
    with Job("frontier") as job:
        folder = job.out if out is None else Path(out)
        flags = {"env": env, "measure": measure, **flags, "out": folder}
        result = _finish(job, flags, names_rows=False)
        spaces = _spaces(env)
        policies = [_saved(folder / p["name"], p["name"], spaces) for p in result["points"]]
        if out is None:
            result["out"] = None
            for point in result["points"]:
                del point["policy"]
        return Frontier(result, policies)


def evaluate(env: Any, policy: Any, measure: Measures = None, **flags: Any) -> Result:
    """Say how risky fixed policies are. Several are compared on common random numbers.

    A policy is a spec, a path, a run or its policy, a function of an observation, or a
    Stable-Baselines3 model. Several come in a list, or in a dict that names them.
    """
    return Result(_run("evaluate", {"env": env, "policy": policy, "measure": measure, **flags}))


def evaluate_log(
    data: Any,
    policy: Any,
    measure: Measures = None,
    *,
    columns: Mapping[str, Any] | str | None = None,
    **flags: Any,
) -> Result:
    """Estimate policies' risk from a log of another's episodes, which is a frame or a path.

    `columns` maps roles to a column or a list of them, as in {"reward": "click"}.
    """
    flags = {"data": data, "policy": policy, "measure": measure, "columns": columns, **flags}
    return Result(_run("evaluate", flags))


def risk(
    data: Any, measure: Measures = None, *, column: Any = None, weights: Any = None, **flags: Any
) -> Result:
    """Measure returns: a Series, an array, a list, or a column of a frame or a file.

    `weights` names a column, or holds a weight for each row. If rows depend on each other,
    `cluster` names a column of ids, or `serial=True` says that they are in time order.
    """
    weights_given = hasattr(weights, "__len__") and not isinstance(weights, (str, tuple))
    if not isinstance(data, (str, os.PathLike)):
        if weights_given:
            weights = _tables.row_by_row(weights, data)
        data = _tables.frame_of(data)
        if column is None and len(data.columns) == 1:
            column = data.columns[0]
        if weights_given:
            if len(weights) != len(data):
                raise InputError(f"there are {len(weights)} weights for {len(data)} rows")
            name = "weights" + "_2" * ("weights" in data)
            data, weights = data.assign(**{name: weights}), name
    elif weights_given:
        raise InputError("with a file, weights must name one of its columns")
    for key, label in (("column", column), ("weights", weights), ("cluster", flags.get("cluster"))):
        flags[key] = None if label is None else _tables.column_name(label)
    with Job("risk") as job:
        job.arguments.append(job.table(data))
        return Result(_finish(job, {"measure": measure, **flags}))


def select(
    env: Any = None, policy: Any = None, measure: Measures = None, **flags: Any
) -> Selection:
    """Pick the best of a few policies, or of a `problem`'s alternatives, within a `budget`."""
    return Selection(_run("select", {"env": env, "policy": policy, "measure": measure, **flags}))


@overload
def collect(env: Any, policy: Any, *, out: None = None, **flags: Any) -> pd.DataFrame: ...
@overload
def collect(env: Any, policy: Any, *, out: FilePath, **flags: Any) -> Path: ...
def collect(
    env: Any, policy: Any, *, out: FilePath | None = None, **flags: Any
) -> pd.DataFrame | Path:
    """Run a policy, and return its log as a frame, or write it to `out` and return that path."""
    with Job("collect") as job:
        path = job.file("log", ".csv") if out is None else Path(out)
        _finish(job, {"env": env, "policy": policy, "out": path, **flags})
        return _tables.read_log(path) if out is None else path


def load(path: FilePath, env: Any = None) -> Run:
    """Open a run's folder, or a policy's file. No code in it is run.

    `env` gives `act` the spaces of a Gymnasium environment, for a policy from the command line.
    """
    given = Path(path)
    file = given / _policy.POLICY_FILE if given.is_dir() else given
    spaces = None if env is None else _environments.spaces_of(env)
    policy = _policy.read(file, os.fspath(path), spaces)
    Actor(file).close()  # the command says whether it is a policy
    scores = _contents(given / "result.json") if given.is_dir() else b""
    metrics = _contents(given / "metrics.csv") if given.is_dir() else b""
    return Run(json.loads(scores or "{}"), policy, metrics)


def _contents(file: Path) -> bytes:
    return file.read_bytes() if file.is_file() else b""


def _run(command: str, flags: dict[str, Any]) -> dict[str, Any]:
    with Job(command) as job:
        return _finish(job, flags)


def _learn(command: str, name: str, out: FilePath | None, flags: dict[str, Any]) -> Run:
    """Run a command that saves a policy in a folder."""
    _one_measure(command, flags.get("measure"))
    with Job(command) as job:
        folder = job.out if out is None else Path(out)
        result = _finish(job, {**flags, "out": folder}, names_rows=False)
        if out is None:
            result["out"] = None
        policy = _saved(folder, name if out is None else os.fspath(out), _spaces(flags.get("env")))
        return Run(result, policy, _contents(folder / "metrics.csv"))


def _one_measure(command: str, measure: Measures) -> None:
    if isinstance(measure, (list, tuple)) and len(measure) > 1:
        raise InputError(f"{command} maximises one measure; get the others from evaluate")


def _spaces(env: Any) -> tuple[Any, Any] | None:
    try:
        return None if env is None else _environments.spaces_of(env)
    except Exception as error:  # which must not cost the caller the policy
        warn(
            f"the environment could not be made here to read its spaces ({error!r}), "
            "so the policy's act takes only an index or a flat vector",
            "incomplete",
        )
        return None


def _saved(folder: Path, name: str, spaces: tuple[Any, Any] | None) -> Policy:
    """Read the policy that a command has saved, and keep its spaces beside it."""
    file = folder / _policy.POLICY_FILE
    policy = _policy.read(file, name, spaces)
    _policy.save_spaces(file, policy)
    return policy


def _finish(job: Job, flags: dict[str, Any], names_rows: bool = True) -> dict[str, Any]:
    """Add the flags, whose values may be objects, and run the job."""
    flags = {key: value for key, value in flags.items() if value is not None}
    if "env" in flags:
        flags["env"] = _environments.spec_of(job, flags["env"])
    columns = flags.get("columns")
    wanted = [str(name) for name in columns.values()] if isinstance(columns, Mapping) else []
    if isinstance(columns, Mapping) and not isinstance(columns.get("state", ""), (str, int)):
        state = [] if columns["state"] is None else [str(name) for name in columns["state"]]
        # The last slash makes features of them, even if there is only one.
        joined = "".join(name.replace("\\", "\\\\").replace("/", "\\/") + "/" for name in state)
        flags["columns"], wanted = {**columns, "state": joined}, wanted + state
    if "data" in flags:
        flags["data"] = job.table(flags["data"], wanted=wanted)
    names = _policies.add(job, "policy", flags.pop("policy", None))
    _policies.add(job, "behavior", flags.pop("behavior", None))
    job.add(flags)
    result = job.run()
    if names_rows:
        _name_rows(result, names)
    return result


def _name_rows(result: dict[str, Any], names: list[str]) -> None:
    """Give the rows the caller's names. Each policy has as many rows, in the order given."""
    for key, field, owners in (
        ("results", "policy", names),
        ("differences", "policy", names[1:]),
        ("diagnostics", "policy", names),
        ("alternatives", "name", names),
    ):
        rows = result.get(key) or []
        if not owners or len(rows) % len(owners):
            continue
        owned = [(owners[i * len(owners) // len(rows)], row) for i, row in enumerate(rows)]
        # Rows in any other order keep the command's names, rather than get wrong ones.
        if len({(owner, row.get(field)) for owner, row in owned}) == len(owners):
            for owner, row in owned:
                row[field] = owner
