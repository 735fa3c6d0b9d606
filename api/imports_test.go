// Package api holds what a release promises, and the tests of the module's layout and manual.
package api

import (
	"go/build"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/riskgym/riskgym/"

// root is the folder of package riskgym, which holds no other package.
const root = "."

// layers are the folders in order. A package imports only from earlier ones, and
// belongs to the longest folder that holds it.
var layers = []string{
	"internal/testkit/must", "internal/testkit/refdata", "internal/testkit/promised", // for tests
	"internal/onearena", "internal/parallel", "internal/atomicfile", "internal/spelling", "warning", "internal/limit", "internal/earlytune", "internal/stored", "internal/child", "internal/table",
	"internal/spec", "internal/remote", "internal/nn", "internal/onnx",
	"rng", "internal/lookup", "internal/regress", "internal/dependence", "riskmeasures", "env", "internal/feature", "internal/policywire", "env/envtest", "envs/internal/copies", "envs/internal", "envs",
	"policy", "policy/external", "rollout", "exact", "offpolicy/internal/logfile", "offpolicy", "simopt",
	"agents", "agents/internal/snapshot", "agents/internal/room", "agents/internal/rl", "agents/internal/lagrange", "agents/internal",
	"agents/ppo", "agents/pgcpt", "agents/pncpt", "agents/mps", "agents/planner", "agents/bpsr",
	"selection", "decision",
	root, "catalog/internal", "catalog",
	"cli/internal/tensorboard", "cli/internal/chart", "cli/internal/pages", "cli/internal/papers",
	"cli/internal/render", "cli/internal/flagset", "cli/internal/session", "cli/internal/estimates", "cli/internal/store",
	"cli/internal", "cli/internal/list", "cli/internal/frontier", "cli/internal/sweep", "cli/internal/worker", // the commands
	"cli", "cluster", "cmd/run", "cmd/riskgym", "examples", "bench/internal", "bench", "internal/release", "python", "api",
}

// confined gives the only folders that may import a dependency or a package.
var confined = map[string][]string{
	module + "internal/spec":             {"catalog", "cli"},
	"gorgonia.org":                       {"policy", "internal/nn"},
	"go.temporal.io":                     {"cluster"},
	"github.com/parquet-go":              {"internal/table"},
	"gonum.org/v1/plot":                  {"cli/internal/chart"},
	"github.com/spf13":                   {"cli", "cluster", "internal/remote"},
	"github.com/sirupsen/logrus":         {"cli", "cluster", "internal/remote"},
	module + "cluster":                   {"cmd/riskgym"},
	module + "internal/testkit/must":     {"agents/internal/suite", "bench"},
	module + "internal/testkit/refdata":  {"agents/internal/suite"},
	module + "internal/testkit/promised": {},
	module + "agents/internal/suite":     {},
}

func within(path, folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") }

// layerOf returns the place of a package in layers, or -1.
func layerOf(path string) int {
	best := -1
	for i, folder := range layers {
		if within(path, folder) && (best < 0 || len(folder) > len(layers[best])) {
			best = i
		}
	}
	return best
}

// fault says why a package may not have an import, or nothing if it may.
func fault(path, imported string) string {
	for what, folders := range confined {
		if within(imported, what) && !slices.ContainsFunc(folders, func(f string) bool { return within(path, f) }) {
			return "it is confined to tests and " + strings.Join(folders, ", ")
		}
	}
	own, isOwn := strings.CutPrefix(imported+"/", module)
	if isOwn && layerOf(filepath.ToSlash(filepath.Clean(own))) >= layerOf(path) {
		return "it is not in an earlier layer"
	}
	return ""
}

func TestImportsPointUp(t *testing.T) {
	packages := 0
	err := filepath.WalkDir("..", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		if name := entry.Name(); name[0] == '.' && dir != ".." || slices.Contains([]string{"testdata", "runs", "dist"}, name) {
			return fs.SkipDir
		}
		path := strings.Replace(strings.TrimPrefix(filepath.ToSlash(dir), "../"), "..", root, 1)
		for _, system := range []string{"linux", "darwin", "windows"} {
			context := build.Default
			context.GOOS = system
			p, _ := context.ImportDir(dir, 0) // a folder without Go files has no imports
			if len(p.GoFiles) > 0 && layerOf(path) < 0 {
				t.Errorf("%s is in no layer", path)
				return nil
			}
			packages += min(len(p.GoFiles), 1)
			for _, imported := range p.Imports {
				if why := fault(path, imported); why != "" {
					t.Errorf("on %s, %s imports %s, but %s", system, path, imported, why)
				}
			}
		}
		return nil
	})
	if err != nil || packages < len(layers) {
		t.Fatalf("found %d packages: %v", packages, err)
	}
}

func TestFaultsAreFound(t *testing.T) {
	for _, c := range [][2]string{
		{"envs/gridrisk", module + "agents"}, {"envs/gridrisk", module + "envs/tabular"},
		{"offpolicy", strings.TrimSuffix(module, "/")}, {root, module + "catalog"},
		{"offpolicy", module + "internal/spec"}, {"agents", module + "agents/pgcpt"},
		{"agents/pgcpt", "gorgonia.org/tensor"}, {"cli", "go.temporal.io/sdk/client"},
		{"cmd/run", module + "cluster"}, {"cli", module + "internal/testkit/must"},
	} {
		if fault(c[0], c[1]) == "" {
			t.Errorf("%s may import %s", c[0], c[1])
		}
	}
}
