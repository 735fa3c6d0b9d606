package exact_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
)

// State s pays s and leads to its mirror image, so an episode meets a high and a
// low state twice each.
func TestStatesKeepTheirNumbersInALargeModel(t *testing.T) {
	const last = 20_000
	rows := []byte("state,action,next_state,probability,reward\n")
	for s := range last + 1 {
		rows = fmt.Appendf(rows, "%d,go,%d,1,%d\n", s, last-s, s)
	}
	path := filepath.Join(t.TempDir(), "mirror.csv")
	if err := os.WriteFile(path, rows, 0o600); err != nil {
		t.Fatal(err)
	}
	model := modelOf(t, must.Get(tabular.New(tabular.Config{Table: must.Get(tabular.ReadTable(path)), Start: "19999", Horizon: 4, Discount: 1})))
	config := exact.DefaultConfig()
	config.MaxStates = 2
	if got := must.Get(exact.Solve(t.Context(), model, riskmeasures.Mean{}, config)).Value; got != 2*last {
		t.Errorf("the mean is %v, want %v", got, 2*last)
	}
}
