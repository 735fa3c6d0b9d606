"""Turns whatever names a policy into a spec or a path."""

from __future__ import annotations

import os
import sys
import zipfile
from typing import Any, Mapping

from riskgym import _shipping
from riskgym._environments import name_of
from riskgym._errors import InputError
from riskgym._job import Job
from riskgym._policy import Policy
from riskgym._results import Run
from riskgym._spec import extend, parse, quote, unwrap

PYTHON_SPECS = ("py", "sb3", "onnx")


def add(job: Job, flag: str, given: Any) -> list[str]:
    """Add a flag for a policy, or for each in a list or a dict of names. Return their names."""
    if isinstance(given, Mapping):
        named = [(str(name), policy) for name, policy in given.items()]
    else:
        several = given if isinstance(given, (list, tuple)) else [] if given is None else [given]
        named = [(label(policy), policy) for policy in several]
    names: list[str] = []
    for wanted, policy in named:
        name, count = wanted, 1
        while name in names:
            count += 1
            name = f"{wanted} {count}"
        names.append(name)
        job.add({flag: spec_of(job, policy, name)})
    return names


def label(policy: Any) -> str:
    """Name a policy for a table."""
    target, options = unwrap(policy)
    if isinstance(target, (str, os.PathLike)):
        return extend(os.fsdecode(target), options)
    if isinstance(target, Run):
        target = target.policy
    return target.name if isinstance(target, Policy) else name_of(target)


def spec_of(job: Job, policy: Any, name: str) -> str:
    """Write a policy's spec or path, and put what it needs into the job's folder."""
    target, options = unwrap(policy)
    if isinstance(target, Run):
        target = target.policy
    if isinstance(target, (str, os.PathLike)):
        spec = written(target)
    elif hasattr(target, "get_vec_normalize_env"):
        spec = ship_model(job, target, name, options)
    elif callable(target):
        module = job.file("riskgym_policy", ".py")
        _shipping.ship(target, f"the policy {name}", module, "unpack", "policy")
        job.alias(f"{module.stem}:policy", name)
        spec = f"py:{module.stem}:policy"
    elif options:
        raise InputError(f"the policy {name} takes no options, but has {', '.join(options)}")
    elif isinstance(target, Policy):
        path = job.file("policy", ".json")
        target.save(path)
        job.alias(str(path), name)
        return str(path)
    elif hasattr(target, "columns"):
        return job.table(target, name)
    else:
        raise TypeError(
            "a policy is a spec, a path, a riskgym.Policy, a function of an observation, a "
            f"Stable-Baselines3 model or a frame of states and actions, not {target!r:.100}"
        )
    kind, own = parse(spec)
    if kind in PYTHON_SPECS and "python" not in own and "python" not in options:
        spec = extend(spec, {**options, "python": sys.executable})
        job.alias(spec, name)
        return spec
    return extend(spec, options)


def written(target: str | os.PathLike[str]) -> str:
    """Give a model's file the spec that reads it. A Path is never taken for a spec's name."""
    text = os.fspath(target)
    if text.lower().endswith(".onnx") and os.path.isfile(text):
        return f"onnx:{quote(text)}"
    if os.path.isfile(text) and zipfile.is_zipfile(text):
        with zipfile.ZipFile(text) as archive:
            if "policy.pth" in archive.namelist():
                return f"sb3:{quote(text)}"
    return text if isinstance(target, str) else os.path.join(os.curdir, text)


def ship_model(job: Job, model: Any, name: str, options: dict[str, Any]) -> str:
    """Save a Stable-Baselines3 model, and add its VecNormalize to the options."""
    path = job.file("model", ".zip")
    model.save(path)
    job.alias(str(path), name)
    normalize = options.pop("normalize", model.get_vec_normalize_env())
    if hasattr(normalize, "save"):
        options["normalize"] = job.file("normalize", ".pkl")
        normalize.save(str(options["normalize"]))
    elif normalize is not None:
        options["normalize"] = normalize
    return f"sb3:{quote(str(path))}"
