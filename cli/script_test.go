package cli_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// TestMain puts riskgym on the PATH of every test.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"riskgym": func() { cli.Main(cli.DefaultCatalog()) }})
}

func TestScripts(t *testing.T) {
	runScripts(t, "testdata/script")
}

// TestReferenceScripts runs the scripts that find the public data in $DATA.
func TestReferenceScripts(t *testing.T) {
	runScripts(t, "testdata/reference", "DATA", refdata.Path(t, "."))
}

// TestPythonScripts runs the scripts that find an interpreter in $PYTHON.
func TestPythonScripts(t *testing.T) {
	runScripts(t, "testdata/python", "PYTHON", refdata.Python(t, "gymnasium", "onnx", "onnxruntime"))
}

// TestSB3Scripts is the same for one that has Stable-Baselines3, onnx and onnxruntime.
func TestSB3Scripts(t *testing.T) {
	python := os.Getenv("RISKGYM_TEST_SB3_PYTHON")
	if python == "" {
		t.Skip("RISKGYM_TEST_SB3_PYTHON is not set")
	}
	runScripts(t, "testdata/sb3", "PYTHON", python)
}

// runScripts takes the name and the value of each variable.
func runScripts(t *testing.T, dir string, variables ...string) {
	testscript.Run(t, testscript.Params{
		Dir:                 dir,
		RequireExplicitExec: true,
		Setup: func(e *testscript.Env) error {
			for pair := range slices.Chunk(variables, 2) {
				e.Setenv(pair[0], pair[1])
			}
			e.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"refuses": refuses, "field": field, "near": near, "sampled": sampled, "agrees": agrees,
		},
	})
}

// refuses PATTERN ARG... runs riskgym, and wants status 2, no result, and a
// short error that matches.
func refuses(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec("riskgym", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 {
		ts.Fatalf("ended with %v; want exit status 2", err)
	}
	message := ts.ReadFile("stderr")
	if ts.ReadFile("stdout") != "" || strings.Count(message, "\n") > 2 || !regexp.MustCompile(args[0]).MatchString(message) {
		ts.Fatalf("want only a line or two on standard error that match %q", args[0])
	}
}

// field PATH TEXT checks a value in the JSON on standard output.
func field(ts *testscript.TestScript, _ bool, args []string) {
	if got := fmt.Sprint(lookUp(ts, args[0])); got != args[1] {
		ts.Fatalf("%s is %s; want %s", args[0], got, args[1])
	}
}

// near PATH WANT TOLERANCE checks a number in the JSON on standard output.
func near(ts *testscript.TestScript, _ bool, args []string) {
	checkNear(ts, args[0], parseFloat(ts, args[1]), parseFloat(ts, args[2]))
}

// sampled PATH WANT checks that a result is within four standard errors.
func sampled(ts *testscript.TestScript, _ bool, args []string) {
	checkNear(ts, args[0]+".value", parseFloat(ts, args[1]), 4*parseFloat(ts, lookUp(ts, args[0]+".stderr")))
}

// agrees PATH FILE checks that a result is within four standard errors of another
// estimate, whose value and standard error the file holds.
func agrees(ts *testscript.TestScript, negated bool, args []string) {
	other := strings.Fields(ts.ReadFile(args[1]))
	got, stderr := parseFloat(ts, lookUp(ts, args[0]+".value")), parseFloat(ts, lookUp(ts, args[0]+".stderr"))
	ts.Logf("%v ± %v against %v", got, stderr, other)
	if within := math.Abs(got-parseFloat(ts, other[0])) <= 4*math.Hypot(stderr, parseFloat(ts, other[1])); within == negated {
		ts.Fatalf("%s is %v ± %v, and %s has %v", args[0], got, stderr, args[1], other)
	}
}

func checkNear(ts *testscript.TestScript, path string, want, tolerance float64) {
	if got := parseFloat(ts, lookUp(ts, path)); math.Abs(got-want) > tolerance {
		ts.Fatalf("%s is %v; want %v within %v", path, got, want, tolerance)
	}
}

func parseFloat(ts *testscript.TestScript, value any) float64 {
	x, err := strconv.ParseFloat(fmt.Sprint(value), 64)
	ts.Check(err)
	return x
}

// lookUp follows a path such as results.0.value.
func lookUp(ts *testscript.TestScript, path string) (value any) {
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &value))
	for key := range strings.SplitSeq(path, ".") {
		found := false
		switch parent := value.(type) {
		case map[string]any:
			value, found = parent[key]
		case []any:
			if i := int(parseFloat(ts, key)); i < len(parent) {
				value, found = parent[i], true
			}
		}
		if !found {
			ts.Fatalf("the output has no %s", path)
		}
	}
	return value
}
