"""Turns whatever names an environment into a spec."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import importlib
import json
import os
import re
import sys
from typing import Any

from riskgym import _process, _shipping
from riskgym._errors import InputError, warn
from riskgym._job import Job
from riskgym._spec import extend, parse, plain, text_of, unwrap

MODULE = "riskgym_env"
BRIDGE_KEYS = ("python", "bridge-slots", "bridge-timeout", "bridge-check")


def name_of(value: Any) -> str:
    """Find a short name for a function, a class or an instance."""
    while isinstance(value, functools.partial):
        value = value.func
    return str(getattr(value, "__name__", type(value).__name__)).strip("<>")


@functools.lru_cache(maxsize=None)
def built_in() -> list[str]:
    """List the names of the command's own environments."""
    return [entry["name"] for entry in _process.run(["list", "envs"])["envs"]]


def registered(env_id: str) -> Any:
    """Return what the caller has registered under an id, if anything."""
    gymnasium = sys.modules.get("gymnasium")
    return gymnasium.registry.get(env_id) if gymnasium else None


def split(env: Any) -> tuple[Any, dict[str, Any]] | None:
    """Split a Gymnasium environment into its id or object, and its options. None is any other."""
    target, options = unwrap(env)
    if isinstance(target, os.PathLike):
        return None
    if not isinstance(target, str):
        return target, options
    name, written = parse(target)
    if name == "gym":
        env_id = written.pop("id", None) or written.pop("", None) or options.pop("id", None)
        if env_id is None or "" in written or {"True", "False", "None"} & {*written.values()}:
            return None  # the command has a default, or an error
        return env_id, {**{key: from_json(text) for key, text in written.items()}, **options}
    looks_like_id = "=" not in target and re.search(r"[A-Z:/]|-v\d+$", target)
    if (looks_like_id or registered(target)) and name not in built_in():
        return target, options
    return None


def from_json(text: str) -> Any:
    """Read an option of the spec gym, which is JSON or else text."""
    try:
        return json.loads(text)
    except ValueError:
        return text


def spec_of(job: Job, env: Any) -> str:
    """Write an environment's spec, and ship whatever the command's Python would lack."""
    found = split(env)
    if found is None:
        target, options = unwrap(env)
        if isinstance(target, os.PathLike):
            return extend("tabular", {"file": target, **options})
        name, written = parse(target)
        if name == "gym" and "python" not in written:
            options.setdefault("python", sys.executable)
        return extend(target, options)
    source, given = found
    options = {}
    for key, value in given.items():
        if key.replace("_", "-") in BRIDGE_KEYS:
            options[key.replace("_", "-")] = text_of(value)
        else:
            options[key] = to_json(key, value)
    if not isinstance(source, str) or (registered(source) and "python" not in options):
        source = ship(job, source, given)
    spec = extend("gym", {"id": source, "python": sys.executable, **options})
    job.alias(spec, job.readable(source))
    return spec


def to_json(key: str, value: Any) -> str:
    """Write an argument of gymnasium.make."""
    try:
        return json.dumps(os.fspath(value) if isinstance(value, os.PathLike) else plain(value))
    except TypeError:
        raise InputError(
            f"{key} is not a JSON value; pass it in a factory, as in lambda: MyEnv({key}=...)"
        ) from None


def ship(job: Job, source: Any, options: dict[str, Any]) -> str:
    """Ship a registered id, a class, a factory or an instance, and return its id."""
    import gymnasium

    if isinstance(source, str):
        name = env_id = source
        source = registered(env_id)
        if str(source.entry_point).startswith("__main__:"):
            maker = gymnasium.envs.registration.load_env_creator(source.entry_point)
            source = dataclasses.replace(source, entry_point=maker)
    else:
        if isinstance(source, gymnasium.Env):
            name = source.spec.id if source.spec else name_of(source.unwrapped)
            for key in options:
                if key != "max_episode_steps" and key.replace("_", "-") not in BRIDGE_KEYS:
                    raise InputError(f"{name} is made already, so it cannot take {key}")
            if isinstance(source.unwrapped, gymnasium.utils.EzPickle):
                warn(
                    f"copies of {name} are made from its constructor's arguments, and lose any "
                    "later change to it; pass a function that makes it instead",
                    "doubtful_setting",
                )
        elif callable(source):
            name = name_of(source)
        else:
            raise TypeError(
                "an environment is a spec, a Gymnasium id, or a single gymnasium.Env, its class "
                f"or a function that makes one, not {source!r:.100}"
            )
        env_id = "caller/" + re.sub(r"\W", "_", name)  # apart from Gymnasium's own names
    module = job.folder / f"{MODULE}.py"
    _shipping.ship((env_id, source), f"the environment {name}", module, "register", "_")
    job.alias(f"{MODULE}:{env_id}", name)
    return f"{MODULE}:{env_id}"


def spaces_of(env: Any) -> tuple[Any, Any] | None:
    """Return a Gymnasium environment's observation and action spaces, making one if need be."""
    found = split(env)
    if found is None or "python" in found[1]:
        return None
    import gymnasium

    source, given = found
    options = {
        key: value
        for key, value in given.items()
        if key != "max_episode_steps" and key.replace("_", "-") not in BRIDGE_KEYS
    }
    if isinstance(source, str):
        module, _, name = source.rpartition(":")
        try:
            maker = getattr(importlib.import_module(module), name, None) if module else None
        except ModuleNotFoundError:  # the command also looks in the current folder
            return None
        made = maker(**options) if callable(maker) else gymnasium.make(source, **options)
    else:
        made = source if isinstance(source, gymnasium.Env) else source(**options)
    if isinstance(source, (str, type)):  # a factory may return one that the caller still uses
        with contextlib.closing(made):
            return made.observation_space, made.action_space
    return made.observation_space, made.action_space
