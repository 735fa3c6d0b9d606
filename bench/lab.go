package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/atomicfile"
)

const peersFolder = "bench/peers"

// A lab is where contests run. Every program starts in the checkout's root.
type lab struct {
	root, work, python string
	tables             string // the public tables, if they are at hand
	quick              bool
	ownPython          bool     // the peers are ours to install
	cpus               []string // those to pin to; none without taskset
}

// locate fills in the defaults, and makes each path absolute.
func (l *lab) locate() error {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/riskgym/riskgym").Output()
	if err != nil {
		return fmt.Errorf("run this in a checkout of riskgym: %w", err)
	}
	l.root = strings.TrimSpace(string(root))
	if l.work == "" {
		l.work = filepath.Join(l.root, "runs", "bench")
	}
	if l.work, err = filepath.Abs(l.work); err != nil {
		return err
	}
	if data := os.Getenv("RISKGYM_REFERENCE_DATA"); data != "" {
		if l.tables, err = filepath.Abs(filepath.Join(data, "gymnasium")); err != nil {
			return err
		}
	}
	l.cpus = allowedCPUs()
	if l.ownPython = l.python == ""; l.ownPython {
		l.python = l.path("venv/bin/python")
		return nil
	}
	if l.python, err = exec.LookPath(l.python); err != nil {
		return fmt.Errorf("--python: %w", err)
	}
	l.python, err = filepath.Abs(l.python)
	return err
}

// install builds our side and, unless they are there already, installs the peers.
func (l *lab) install(ctx context.Context) error {
	if err := os.MkdirAll(l.work, 0o755); err != nil {
		return err
	}
	if err := l.do(ctx, "go", "build", "-o", l.work, "./cmd/riskgym", "./bench/library"); err != nil || !l.ownPython {
		return err
	}
	requirements := filepath.Join(l.root, peersFolder, "requirements.txt")
	wanted, err := os.ReadFile(requirements)
	if err != nil {
		return err
	}
	stamp := l.path("venv/requirements.txt")
	if have, err := os.ReadFile(stamp); err == nil && bytes.Equal(have, wanted) {
		return nil
	}
	fmt.Fprintln(os.Stderr, "Installing the peers in", l.path("venv"))
	if err := l.do(ctx, "python3", "-m", "venv", l.path("venv")); err != nil {
		return err
	}
	if err := l.do(ctx, l.python, "-m", "pip", "install", "--quiet", "-r", requirements); err != nil {
		return err
	}
	// EnvPool has wheels for few systems. Without it only its own row fails.
	if err := l.do(ctx, l.python, "-m", "pip", "install", "--quiet", "-r", requirements, "envpool==1.2.5"); err != nil {
		fmt.Fprintln(os.Stderr, "EnvPool did not install:", err)
		return ctx.Err()
	}
	return atomicfile.Write(stamp, wanted)
}

func (l *lab) path(name string) string { return filepath.Join(l.work, name) }

func (l *lab) size(full int) int {
	if l.quick {
		return full / 20
	}
	return full
}

func (l *lab) count(full int) string { return strconv.Itoa(l.size(full)) }

func (l *lab) describe() string {
	text := fmt.Sprintf("%s on %s/%s, %d cores", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	if len(l.cpus) == 0 {
		text += ", not pinned"
	}
	if l.quick {
		text += "; a quick run, in which start-up distorts the ratios"
	}
	return text + "."
}
