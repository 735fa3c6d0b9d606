"""Runs the executable so that it never outlives its caller."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from typing import IO, Any, Callable, Iterable, Mapping

from riskgym._errors import Error, InputError

GRACE_SECONDS = 10  # for an interrupted command to save its checkpoint
STATUS_BAD_INPUT = 2

_running: weakref.WeakSet[subprocess.Popen[bytes]] = weakref.WeakSet()


def executable() -> str:
    """Find the executable that the wheel holds."""
    path = Path(__file__).parent / "bin" / ("riskgym.exe" if sys.platform == "win32" else "riskgym")
    if not path.is_file():
        raise Error(f"{path} is missing; install the package, as with `pip install .`")
    return str(path)


def start(
    arguments: list[str], stdout: int | IO[bytes], stderr: int | IO[bytes], env: Mapping[str, str]
) -> subprocess.Popen[bytes]:
    """Start a command out of reach of Ctrl-C, so that it is stopped once, through its input."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    process = subprocess.Popen(
        [executable(), arguments[0], "--log-format=json", *arguments[1:]],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        env={**os.environ, **env},
        start_new_session=True,
        creationflags=flags,
    )
    _running.add(process)
    return process


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a command's input, and kill it if it lingers or the wait is interrupted."""
    try:
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            if process.stdin:
                process.stdin.close()
            process.wait(GRACE_SECONDS)
    finally:
        process.kill()  # the programs that it started die with it
        process.wait()


def _disown() -> None:
    """In a fork, let go of the commands' input, which must end when the real caller does."""
    for process in _running:
        if process.stdin and not process.stdin.closed:
            with open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), process.stdin.fileno(), inheritable=False)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)


def record_of(line: bytes) -> dict[str, Any]:
    """Read a line of standard error. One that is no log record comes from a crash."""
    with contextlib.suppress(ValueError):
        if isinstance(record := json.loads(line), dict) and "level" in record:
            return record
    return {"level": "error", "msg": line.decode(errors="replace").rstrip()}


def failure(status: int, records: Iterable[dict[str, Any]]) -> Error:
    """Make the exception for a command that has failed."""
    message = "\n".join(record["msg"] for record in records if record["level"] == "error")
    kind = InputError if status == STATUS_BAD_INPUT else Error
    return kind(message or f"riskgym ended with status {status} and no message")


def run(
    arguments: list[str],
    env: Mapping[str, str] | None = None,
    on_log: Callable[[dict[str, Any]], None] = lambda _: None,
) -> dict[str, Any]:
    """Run a command to its end, and return its JSON. Any exception here stops it."""
    errors = []
    with tempfile.TemporaryFile() as output:
        process = start(
            [arguments[0], "--json", *arguments[1:]],
            output,
            subprocess.PIPE,
            {**(env or {}), "RISKGYM_SUPERVISED": "1"},
        )
        try:
            for record in map(record_of, _lines(process)):
                if record["level"] == "error":
                    errors.append(record)
                else:
                    on_log(record)
        finally:
            stop(process)
        if process.returncode:
            raise failure(process.returncode, errors)
        output.seek(0)
        result: dict[str, Any] = json.load(output)
    return result


def _lines(process: subprocess.Popen[bytes]) -> Iterable[bytes]:
    """Yield standard error's lines. A thread reads, as Windows cannot interrupt a read."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        assert process.stderr
        with process.stderr:
            for line in process.stderr:
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if not line:
            return
        yield line
