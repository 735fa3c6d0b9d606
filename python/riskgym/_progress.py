"""Shows how far a command has come."""

from __future__ import annotations

import sys
import time

BAR_WIDTH = 30
LINE_SECONDS = 5  # between lines, where one cannot be redrawn


class Progress:
    """A bar on standard error in a terminal or a notebook, and elsewhere a line now and then."""

    def __init__(self) -> None:
        stream = sys.stderr  # None in a program without a console
        self.redraws = bool(stream and stream.isatty()) or hasattr(stream, "pub_thread")  # Jupyter
        self.shown = ""
        self.due = time.monotonic() + LINE_SECONDS

    def show(self, task: str, done: int, total: int) -> None:
        """Move the bar."""
        total = max(total, done, 1)
        filled = "#" * (BAR_WIDTH * done // total)
        line = f"{task} {100 * done // total:3}% |{filled:{BAR_WIDTH}}|"
        if self.redraws and line != self.shown:
            self.write(f"\r{line:{len(self.shown)}}")
            self.shown = line
        elif not self.redraws and time.monotonic() > self.due:
            self.write(line + "\n")
            self.due = time.monotonic() + LINE_SECONDS

    def clear(self) -> None:
        """Make way for other output."""
        if self.shown:
            self.write(f"\r{'':{len(self.shown)}}\r")
            self.shown = ""

    def write(self, text: str) -> None:
        """Print text at once."""
        print(text, end="", file=sys.stderr, flush=True)
