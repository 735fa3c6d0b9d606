"""Carries what lives only in the caller to the Python processes that the command starts.

Each object is pickled into a folder on their path, beside a module that loads it. So a spec
names a module and no temporary path, and a run can be resumed.
"""

from __future__ import annotations

import marshal
import os
import pickle
import sys
import types
from pathlib import Path
from typing import Any, cast

from riskgym._errors import InputError

# Python runs this as it starts. Another interpreter, which a spec may name, keeps its own path.
SITE = """\
import importlib.machinery, importlib.util, sys
if (sys.prefix, sys.version) == {interpreter!a}:
    sys.path[:] = {path!a}
others = [entry for entry in sys.path if entry != {folder!a}]
hidden = importlib.machinery.PathFinder.find_spec("sitecustomize", others)
if hidden:
    hidden.loader.exec_module(importlib.util.module_from_spec(hidden))
"""

LOADER = """\
from riskgym._shipping import {function}
{name} = {function}(__file__)
"""


def environment(folder: Path) -> dict[str, str]:
    """Return the variables that give a Python process the folder, and the caller's path."""
    path = [str(folder), *(os.path.abspath(entry) for entry in sys.path if isinstance(entry, str))]
    source = SITE.format(interpreter=(sys.prefix, sys.version), path=path, folder=str(folder))
    (folder / "sitecustomize.py").write_text(source, encoding="ascii")
    entries = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return {"PYTHONPATH": os.pathsep.join(entries)}


def ship(value: Any, what: str, module: Path, function: str, name: str) -> None:
    """Write a module in which `name` is what a function of this module makes of the value."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, types.CodeType):  # cloudpickle drops the file's name
                return marshal.loads, (marshal.dumps(item),)
            return super().reducer_override(item)

    try:
        with module.with_suffix(".pickle").open("wb") as file:
            Pickler(file).dump((value, _cell_sources()))
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to another process: {error}; open files, locks and "
            "connections inside the function or the constructor that uses them"
        ) from error
    module.write_text(LOADER.format(function=function, name=name), encoding="utf-8")


def _cell_sources() -> dict[str, Any]:
    """Take the source of a notebook's cells, which is in no file, for tracebacks to show."""
    import linecache

    return {
        name: entry
        for name, entry in list(linecache.cache.items())
        if len(entry) == 4 and entry[1] is None and isinstance(entry[2], list)
    }


def unpack(module: str) -> Any:
    """Load the object that was shipped with a module."""
    import linecache

    value, sources = pickle.loads(Path(module).with_suffix(".pickle").read_bytes())
    linecache.cache.update(sources)
    return value


def register(module: str) -> None:
    """Register the environment that was shipped with a module, under the id shipped with it."""
    import gymnasium

    env_id, source = unpack(module)
    if isinstance(source, gymnasium.envs.registration.EnvSpec):
        gymnasium.registry[env_id] = source
    elif isinstance(source, type):
        gymnasium.register(env_id, cast(Any, source))
    else:
        copies = _Copies(module, source)
        gymnasium.register(env_id, lambda **options: copies.make(**options))  # is never copied


class _Copies:
    """Makes separate environments of an instance or a factory, even of `lambda: env`."""

    def __init__(self, module: str, source: Any) -> None:
        self.module, self.source = module, source
        self.first: Any = None

    def make(self, **options: Any) -> Any:
        """Make one more."""
        env = self.source(**options) if callable(self.source) else self.source
        inner = getattr(env, "unwrapped", env)
        if self.first is None:
            self.first = inner
        elif inner is self.first:
            _, source = unpack(self.module)
            env = source(**options) if callable(source) else source
        return env
