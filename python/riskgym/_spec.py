"""The grammar of specs, and the text of a flag's value."""

from __future__ import annotations

import datetime
import os
import re
from typing import Any, Mapping

QUOTED = r'"(?:[^"]|"")*"'
ARGUMENT = re.compile(rf"\s*(?:([\w-]+)\s*=)?\s*({QUOTED}|[^,]*)\s*(?:,|$)")


class Spec:
    """A name or an object, with the options of its spec.

    `Spec("tabular", file="a,b.csv")` is quoted as the grammar needs. `Spec(function, batch=True)`,
    `Spec(model, deterministic=False)` and `Spec(MyEnv, max_episode_steps=200)` set the options
    of the specs `py`, `sb3` and `gym`, which carry those objects.
    """

    def __init__(self, target: Any, /, **options: Any) -> None:
        self.target, self.options = target, options

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"Spec({self.target!r}{options})"


def unwrap(given: Any) -> tuple[Any, dict[str, Any]]:
    """Split what may be a Spec into its target and its options."""
    if not isinstance(given, Spec):
        return given, {}
    target, options = unwrap(given.target)
    return target, {**options, **given.options}


def plain(value: Any) -> Any:
    """Turn NumPy's arrays and scalars into Python's lists and numbers."""
    return value.tolist() if hasattr(value, "tolist") else value


def text_of(value: Any) -> str:
    """Write one value as the command reads it. Slashes join the items of a list."""
    value = plain(value)
    if isinstance(value, Spec) and isinstance(value.target, str):
        return extend(value.target, value.options)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, (str, int, float)):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, (list, tuple)):
        return "/".join(map(text_of, value))
    if isinstance(value, Mapping):
        return ",".join(f"{key}={quote(text_of(item))}" for key, item in value.items())
    if value is None:
        return ""
    raise TypeError(f"riskgym takes text, a number or a path here, not {value!r:.100}")


def quote(text: str) -> str:
    """Write a spec's value so that it is read back as it is."""
    return text if re.fullmatch(r'[^\s,"=]+', text) else '"' + text.replace('"', '""') + '"'


def extend(spec: str, options: Mapping[str, Any]) -> str:
    """Add options to a spec."""
    return f"{spec}{',' if ':' in spec else ':'}{text_of(options)}" if options else spec


def parse(spec: str) -> tuple[str, dict[str, str]]:
    """Read a spec's name and options, of which the first may have the empty key.

    It is lenient, since the command reads the same text and reports its faults.
    """
    name, _, rest = spec.partition(":")
    options = {
        key: value[1:-1].replace('""', '"') if re.fullmatch(QUOTED, value) else value.strip()
        for key, value in ARGUMENT.findall(rest)
        if value
    }
    return name.strip(), options
