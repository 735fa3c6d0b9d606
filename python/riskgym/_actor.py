"""A client of `riskgym act`."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import tempfile
import weakref
from pathlib import Path
from typing import IO, Any

from riskgym import _process
from riskgym._errors import InputError

MARKER = b"@@riskgym"


class Actor:
    """One process that answers for a policy. It ends with this object, or on any error."""

    def __init__(self, file: Path) -> None:
        """Start on a policy's file, which is not needed afterwards."""
        self.owner = os.getpid()
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the process
        arguments = ["act", str(file.absolute())]
        self.process = _process.start(arguments, subprocess.PIPE, self.errors, {})
        self.close = weakref.finalize(self, end, self.process, self.errors, self.owner)
        self.hello = self.ask(None)

    def usable(self) -> bool:
        """Say whether it still runs, and is not the one that a fork inherited."""
        return self.close.alive and self.owner == os.getpid() and self.process.poll() is None

    def ask(self, request: dict[str, Any] | None) -> dict[str, Any]:
        """Send a request, if there is one, and read the next message."""
        assert self.process.stdin and self.process.stdout
        try:
            line = b"" if request is None else json.dumps(request, allow_nan=False).encode() + b"\n"
        except ValueError:
            raise InputError("the observation and the total must be finite numbers") from None
        try:
            with contextlib.suppress(OSError):  # if it has died, its own message says why
                self.process.stdin.write(line)
                self.process.stdin.flush()
            line = self.process.stdout.readline()
            if not line.startswith(MARKER):
                _process.stop(self.process)
                self.errors.seek(0)
                records = map(_process.record_of, self.errors)
                raise _process.failure(self.process.returncode, records)
            message: dict[str, Any] = json.loads(line[len(MARKER) :])
            if "error" in message:
                raise InputError(message["error"])
        except BaseException:
            self.close()  # or a later request could get this one's reply
            raise
        return message


def end(process: subprocess.Popen[bytes], errors: IO[bytes], owner: int) -> None:
    """Stop the process, unless this is a fork of its owner."""
    if os.getpid() == owner:
        _process.stop(process)
        assert process.stdout
        process.stdout.close()
        errors.close()
