package offpolicy

import (
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/warning"
)

// The logger changes its habit near the end, which folds in time order cannot predict.
func TestMiscalibrationIsAWarning(t *testing.T) {
	text := "action,reward\n" + strings.Repeat("0,0\n0,0\n0,0\n1,0\n", 800) + strings.Repeat("1,0\n", 800)
	log := must.Get(ReadLogFrom(t.Context(), strings.NewReader(text), "log", ReadConfig{}))
	for _, log.rows.Serial = range []bool{false, true} {
		if got := must.Get(log.EstimatePropensities(t.Context(), DefaultModelConfig())).Caveats(); got.Has(warning.Propensities) != log.rows.Serial {
			t.Errorf("serial is %v, and the warnings are %v", log.rows.Serial, got)
		}
	}
}
