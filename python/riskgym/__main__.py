"""The riskgym command, as `python -m riskgym` and as the script that the wheel installs."""

import os
import signal
import subprocess
import sys

from riskgym._process import executable


def main() -> None:
    """Become the executable, or on Windows wait for it."""
    command = [executable(), *sys.argv[1:]]
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)  # the console tells the command too
        sys.exit(subprocess.call(command))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which exec would keep
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
