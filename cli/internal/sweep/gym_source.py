"""Lists the files that define the Gymnasium environment RISKGYM_GYM_ID, without making it."""

from __future__ import annotations

import importlib
import json
import os
import sys
import sysconfig
from pathlib import Path

import gymnasium


def defining_modules(env_id: str) -> set[str]:
    """Import the modules that register an environment, and that hold it and its wrappers."""
    module, _, name = env_id.rpartition(":")
    names = {importlib.import_module(module).__name__} if module else set()
    for spec in list(gymnasium.registry.values()):
        if name in (spec.id, spec.id.rpartition("-v")[0]):
            for entry in (spec.entry_point, *(w.entry_point for w in spec.additional_wrappers)):
                if isinstance(entry, str):
                    names.add(importlib.import_module(entry.partition(":")[0]).__name__)
                else:
                    names.add(getattr(entry, "__module__", None) or "gymnasium")
    return names


def is_installed(file: Path) -> bool:
    """Tell a library's file from one of the user's."""
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    return standard in file.resolve().parents or bool(
        {"site-packages", "dist-packages"} & set(file.parts)
    )


def main() -> None:
    """List the user's modules that get loaded, and those of the environment's own package."""
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    loaded = set(sys.modules)
    sys.path.insert(0, os.getcwd())
    defining = defining_modules(os.environ["RISKGYM_GYM_ID"]) | {"gymnasium"}  # for its version
    packages = {name.partition(".")[0] for name in defining} - {"gymnasium"}
    files = []
    for name, module in sorted(sys.modules.items()):
        attributes = getattr(module, "__dict__", {})  # getattr would wake a lazy module
        file = Path(attributes.get("__file__") or "")
        if not file.is_file() or (name in loaded and name not in defining):
            continue
        own = not is_installed(file) and name.partition(".")[0] != "gymnasium"
        in_package = name in defining or name.partition(".")[0] in packages
        if own or (in_package and file.suffix == ".py"):
            depth = name.count(".") + (file.stem == "__init__")
            root = file.parents[min(depth, len(file.parents) - 1)]
            files.append({"root": str(root), "name": file.relative_to(root).as_posix(), "own": own})
    print("@@riskgym", json.dumps(files), file=replies, flush=True)


if __name__ == "__main__":
    main()
