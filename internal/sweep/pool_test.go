package sweep_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/sweep"
)

func TestChangedInputRunsNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.csv")
	var sources sweep.Sources
	before := os.WriteFile(path, []byte("1"), 0o600)
	sum, err := sources.Add(path)
	if err := errors.Join(before, err, os.WriteFile(path, []byte("2"), 0o600)); err != nil {
		t.Fatal(err)
	}
	runs := []sweep.Run{{Inputs: []sweep.Input{{Name: "a.csv", SHA256: sum}}}}
	if err := (sweep.Pool{}).Execute(t.Context(), runs, sources.Open, nil); err == nil || !strings.Contains(err.Error(), "has changed") {
		t.Errorf("got %v", err)
	}
}

func TestStoppedRunIsNoFailure(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	pool := sweep.Pool{Run: func(context.Context, sweep.Run, map[string]string, string) sweep.Outcome {
		stop()
		return sweep.Outcome{Status: 130}
	}}
	err := pool.Execute(ctx, make([]sweep.Run, 5), nil, func(sweep.Outcome) error {
		t.Error("a stopped run was delivered")
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
