"""Builds the wheel: its version comes from git, and its executable from `go build`.

GOOS and GOARCH choose another platform. RISKGYM_WHEEL_EXECUTABLE names an executable that was
built for it already.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

# Without cgo the executable needs no C library. Go 1.26 needs macOS 12.
PLATFORMS = {
    "linux/amd64": "manylinux2014_x86_64.manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


def output(root: str, *command: str) -> str:
    """Run a command in the checkout, and return what it prints, or nothing if it fails."""
    try:
        done = subprocess.run(
            command, cwd=root, env={**os.environ, "TZ": "UTC"}, capture_output=True, text=True
        )
    except OSError:
        return ""
    return "" if done.returncode else done.stdout.strip()


class Version(MetadataHookInterface):
    """The commit's tag, or else its date and hash after the last tag, as Go has it."""

    def update(self, metadata: dict[str, Any]) -> None:
        """Set the version."""
        metadata["version"] = "0.0.0"
        if not Path(self.root, ".git").exists():
            return
        described = output(self.root, "git", "describe", "--tags", "--long", "--match=v[0-9]*")
        tag, distance, _ = described[1:].rsplit("-", 2) if described else ("0.0.0", "", "")
        date = "--date=format-local:%Y%m%d%H%M%S"
        commit = output(self.root, "git", "log", "-1", date, "--abbrev=12", "--format=%cd+g%h")
        metadata["version"] = tag if distance == "0" or not commit else f"{tag}.post0.dev{commit}"


class Build(BuildHookInterface):  # type: ignore[type-arg]
    """Adds the executable, and the bridge's code for Gymnasium's spaces."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Build, and tag the wheel for the executable's platform."""
        if not shutil.which("go"):
            raise SystemExit(
                "Building riskgym needs Go 1.26 or later, and there is no `go` on the PATH. "
                "Install it from https://go.dev/dl, or install a wheel, which needs no Go."
            )
        target = "/".join(output(self.root, "go", "env", "GOOS", "GOARCH").split())
        platform = PLATFORMS.get(target) or re.sub(r"\W", "_", sysconfig.get_platform())
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

        self.scratch = tempfile.TemporaryDirectory()
        editable = version == "editable"  # which runs from the checkout
        folder = Path(self.root, "python", "riskgym") if editable else Path(self.scratch.name)
        program = "bin/riskgym.exe" if target.startswith("windows/") else "bin/riskgym"
        (folder / "bin").mkdir(exist_ok=True)
        # Go stops at a repository that git refuses to read, such as another user's.
        stamp = "auto" if output(self.root, "git", "rev-parse", "HEAD") else "false"
        flags = ["-trimpath", "-ldflags=-s -w", f"-buildvcs={stamp}"]
        if built := os.environ.get("RISKGYM_WHEEL_EXECUTABLE"):
            shutil.copy(built, folder / program)
        elif subprocess.call(
            ["go", "build", *flags, "-o", folder / program, "./cmd/riskgym"],
            cwd=self.root,
            env={**os.environ, "CGO_ENABLED": "0"},
        ):
            raise SystemExit("`go build` failed, for the reason above.")
        shutil.copy(Path(self.root, "envs/external/gym_spaces.py"), folder / "_gym_spaces.py")
        if not editable:
            for name in (program, "_gym_spaces.py"):
                build_data["force_include"][str(folder / name)] = f"riskgym/{name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove what was built."""
        self.scratch.cleanup()
