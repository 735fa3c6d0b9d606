"""Turns Python's objects into one command's flags, and runs it."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any, Collection, Mapping

from riskgym import _process, _shipping, _tables
from riskgym._errors import Error, warn
from riskgym._progress import Progress
from riskgym._spec import QUOTED, plain, text_of

ONE_VALUE = ("bounds",)  # flags whose list is written with slashes
LATER_OPTIONS = rf'(?:,[\w-]+=(?:{QUOTED}|[^\s,"]*[^\s,":;.)]))*'


class Job:
    """A command in the making. It has a temporary folder until its `with` block ends."""

    def __init__(self, command: str) -> None:
        self.arguments = [command]
        self.folder = Path(tempfile.mkdtemp(prefix="riskgym-")).absolute()
        self.out = self.folder / "out"  # for a run whose caller names no folder
        self._names: dict[str, str] = {}
        self._files = 0
        self._warned: set[str] = set()
        self._progress = Progress()

    def __enter__(self) -> Job:
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def file(self, stem: str, suffix: str = "") -> Path:
        """Name a new file in the folder."""
        self._files += 1
        return self.folder / f"{stem}_{self._files}{suffix}"

    def add(self, flags: Mapping[str, Any]) -> None:
        """Add keywords as flags. A list repeats its flag, and None leaves it out."""
        for key, value in flags.items():
            value = plain(value)
            repeats = isinstance(value, (list, tuple)) and key not in ONE_VALUE
            for item in value if repeats else [value]:
                if item is not None and item != {}:
                    self.arguments.append(f"--{key.replace('_', '-')}={text_of(item)}")

    def table(self, data: Any, name: str = "the data", wanted: Collection[str] = ()) -> str:
        """Return the path of a table, which is written first if it is in memory."""
        if isinstance(data, (str, os.PathLike)):
            path = os.fsdecode(data)
            return os.path.join(os.curdir, path) if path.startswith("-") else path
        path = str(_tables.write(_tables.frame_of(data), self.file("table"), wanted))
        self.alias(path, name)
        return path

    def alias(self, text: str, name: str) -> None:
        """Have messages give a name in place of some text, or of a spec that begins with it."""
        escaped = text.replace("\\", "\\\\").replace('"', '\\"')  # as a message quotes a flag
        for form in (text, escaped):
            self._names[form] = name

    def readable(self, message: str) -> str:
        """Put the caller's names into a message."""
        if not self._names:
            return message
        texts = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        pattern = rf'(?:\b(?:gym|py|sb3|onnx):(?:\w+=)?)?("?)({texts})(?!\w)\1{LATER_OPTIONS}'

        def rename(match: re.Match[str]) -> str:
            quote = match[1] if match[0].startswith('"') else ""
            return quote + self._names[match[2]] + quote

        return re.sub(pattern, rename, message)

    def run(self) -> dict[str, Any]:
        """Run the command, issue its warnings, and return its JSON."""
        try:
            result = _process.run(self.arguments, _shipping.environment(self.folder), self._log)
        except Error as error:
            lines = str(error).split("\n")  # later ones may offer what is about to be removed
            lines[1:] = [line for line in lines[1:] if str(self.out) not in line]
            raise type(error)(self.readable("\n".join(lines))) from None
        finally:
            self._progress.clear()
        for key, value in result.items():
            if isinstance(value, str):
                result[key] = self.readable(value)
            elif key in ("warnings", "notes") and value:
                result[key] = [self.readable(message) for message in value]
        for message, kind in zip(result.get("warnings") or (), result.get("warning_kinds") or ()):
            self._warn(message, kind)
        return result

    def _warn(self, message: str, kind: str) -> None:
        if message not in self._warned:  # a long run logs some before its result repeats them
            self._warned.add(message)
            warn(message, kind)

    def _log(self, record: dict[str, Any]) -> None:
        level, message = record.pop("level"), self.readable(record.pop("msg", ""))
        if level == "progress":
            self._progress.show(message, record["done"], record["total"])
            return
        self._progress.clear()
        if level == "warning":
            self._warn(message, record.get("kind", "other"))
        else:
            fields = "".join(f" {key}={value}" for key, value in record.items() if key != "time")
            self._progress.write(message + self.readable(fields) + "\n")
