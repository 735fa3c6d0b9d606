package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// buildWheel has pip put a program into the Python package, in a new folder.
// GOOS and GOARCH in env give the wheel its platform.
func buildWheel(python, program, dir string, env []string) (file, error) {
	pip := exec.Command(python, "-m", "pip", "wheel", "--quiet", "--disable-pip-version-check", "--no-deps", "--wheel-dir", dir, ".")
	pip.Env, pip.Stderr = append(env, "RISKGYM_WHEEL_EXECUTABLE="+program), os.Stderr
	if err := pip.Run(); err != nil {
		return file{}, fmt.Errorf("building the wheel: %w; name a Python that has pip with --python PATH, or do without wheels with --python=", err)
	}
	built, err := os.ReadDir(dir)
	if err != nil {
		return file{}, err
	}
	if len(built) != 1 {
		return file{}, fmt.Errorf("pip built %d files, and not one wheel", len(built))
	}
	data, err := os.ReadFile(filepath.Join(dir, built[0].Name()))
	return file{built[0].Name(), data}, err
}
