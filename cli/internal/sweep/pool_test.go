package sweep_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli/internal/sweep"
	"github.com/riskgym/riskgym/internal/remote"
)

func TestChangedInputRunsNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.csv")
	var sources sweep.Sources
	before := os.WriteFile(path, []byte("1"), 0o600)
	sum, err := sources.Add(path)
	if err := errors.Join(before, err, os.WriteFile(path, []byte("2"), 0o600)); err != nil {
		t.Fatal(err)
	}
	runs := []remote.Run{{Inputs: []remote.Input{{Name: "a.csv", SHA256: sum}}}}
	if err := (sweep.Pool{}).Execute(t.Context(), runs, sources.Open, nil); err == nil || !strings.Contains(err.Error(), "has changed") {
		t.Errorf("got %v", err)
	}
}

func TestStoppedRunIsNoFailure(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	pool := sweep.Pool{Run: func(context.Context, remote.Run, map[string]string, string) remote.Outcome {
		stop()
		return remote.Outcome{Status: 130}
	}}
	err := pool.Execute(ctx, make([]remote.Run, 5), nil, func(remote.Outcome) error {
		t.Error("a stopped run was delivered")
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
