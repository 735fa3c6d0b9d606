package papers

import (
	"strings"
	"testing"
)

func TestTrafficVerdictFollowsTheNumbers(t *testing.T) {
	for want, leads := range map[string][2][3]float64{
		"ordering holds":         {{1, 1.1, 0.9}, {2, 2.1, 1.9}},
		"ordering does not hold": {{1, 1.1, 0.9}, {-2, -2.1, -1.9}},
		"neither confirmed":      {{1, 1.5, 0.5}, {2, 2.1, 1.9}}, // 1 ± 4.30 × 0.5/√3
	} {
		var runs trafficRuns
		for i := range 3 {
			run := make([]trafficScore, len(trafficSignals))
			run[trafficAverage].values[trafficAverage], run[trafficCPT].values[trafficCPT] = leads[0][i], leads[1][i]
			runs = append(runs, run)
		}
		if got := runs.verdict(); !strings.Contains(got, want) {
			t.Errorf("leads of %v give %q, want %q", leads, got, want)
		}
	}
}
