// Release builds cmd/riskgym without cgo, and packs it with the manual and the
// examples: an archive and a Python wheel for each system, and a file of their
// checksums. From the root of a checkout:
//
//	go run ./internal/release [--out DIR] [--python PATH] [SYSTEM/ARCH...]
package main

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/riskgym/riskgym/internal/atomicfile"
)

var allTargets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

func main() {
	log.SetFlags(0)
	out := flag.String("out", "dist", "folder for the archives and wheels")
	python := flag.String("python", "python3", "a Python with pip, which builds the wheels; empty for no wheels")
	flag.Parse()
	targets := flag.Args()
	if len(targets) == 0 {
		targets = allTargets
	}
	if err := release(*out, *python, targets); err != nil {
		log.Fatalln("release:", err)
	}
}

func release(out, python string, targets []string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, target := range targets {
		files, err := build(target, python)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		for _, f := range files {
			if err := atomicfile.Write(filepath.Join(out, f.name), f.data); err != nil {
				return err
			}
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(f.data), f.name)
			fmt.Println(filepath.Join(out, f.name))
		}
	}
	return atomicfile.Write(filepath.Join(out, "SHA256SUMS"), sums.Bytes())
}

type file struct {
	name string
	data []byte
}

// build returns the archive for a target, and its wheel if there is a Python.
func build(target, python string) ([]file, error) {
	system, arch, ok := strings.Cut(target, "/")
	if !ok {
		return nil, fmt.Errorf("a target is SYSTEM/ARCH, such as %s", allTargets[0])
	}
	dir, err := os.MkdirTemp("", "riskgym-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)

	program, extension, pack := filepath.Join(dir, "riskgym", "riskgym"), ".tar.gz", packTar
	if system == "windows" {
		program, extension, pack = program+".exe", ".zip", packZip
	}
	compile := exec.Command("go", "build", "-trimpath", "-buildvcs=true", "-ldflags=-s -w", "-o", program, "./cmd/riskgym")
	compile.Env, compile.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch), os.Stderr
	if err := compile.Run(); err != nil {
		return nil, err
	}
	info, err := buildinfo.ReadFile(program)
	if err != nil {
		return nil, err
	}
	if err := copyManual(filepath.Dir(program)); err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	if err := pack(&packed, os.DirFS(dir)); err != nil {
		return nil, err
	}
	archive := file{fmt.Sprintf("riskgym_%s_%s_%s%s", info.Main.Version, system, arch, extension), packed.Bytes()}
	if python == "" {
		return []file{archive}, nil
	}
	wheel, err := buildWheel(python, program, filepath.Join(dir, "wheel"), compile.Env)
	return []file{archive, wheel}, err
}

// copyManual copies what git tracks of the manual and the examples, so no stray file ships.
func copyManual(to string) error {
	tracked, err := exec.Command("git", "ls-files", "-z", "README.md", "LICENSE", "docs", "examples", ":!*_test.go").Output()
	if err != nil {
		return fmt.Errorf("listing the manual with git: %w", err)
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(string(tracked), "\x00"), "\x00") {
		data, err := fs.ReadFile(os.DirFS("."), name)
		if err != nil {
			return err
		}
		path := filepath.Join(to, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, data, 0o666); err != nil {
			return err
		}
	}
	return nil
}
