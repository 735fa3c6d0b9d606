package offpolicy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/offpolicy"
)

// The row is far enough into a plain log to be read in a block.
func TestFaultsAmongPlainRows(t *testing.T) {
	rows := []string{"episode,step,action,state_0,reward,propensity,allowed,discount,target"}
	for e := range 8000 {
		rows = append(rows, fmt.Sprintf("%d,0,1,0.5,-1.5,0.25,,0.9,0.5", e))
	}
	for row, want := range map[string]string{
		"6000,0,1,0.5,-1.5,0,,0.9,0.5":           "propensity is 0;",
		"6000,0,1,0.5,-1.5,1.5,,0.9,0.5":         "propensity is 1.5;",
		"6000,0,1,0.5,-1.5,0.25,,0.9,-0.5":       `"target" is -0.5;`,
		"6000,0,1,0.5,-1.5,0.25,,0.9,1.5":        `"target" is 1.5;`,
		"6000,0,1,0.5,-1.5,0.25,,0.8,0.5":        "discount is 0.8",
		"6000,0,1,0.5,-1.5,0.25,0/2,0.9,0.5":     `action is "1", but allowed`,
		"6000,0,1,x,-1.5,0.25,,0.9,0.5":          `state_0 is "x"`,
		"6000,0,1,0.5,1e999,0.25,,0.9,0.5":       `reward is "1e999"`,
		"6000,0,1,0.5,,0.25,,0.9,0.5":            "reward is empty",
		"6000,0,,0.5,-1.5,0.25,,0.9,0.5":         "action is empty",
		"6000,4294967296,1,0.5,-1,0.25,,0.9,0.5": "step is 4294967296",
		"6000,1,1,0.5,-1.5,0.25,,0.9,0.5":        `episode "6000" has step 1 but no step 0`,
		"5999,0,1,0.5,-1.5,0.25,,0.9,0.5":        `episode "5999" has step 0 twice, here and in row 6001`,
		"6000,0,1,0.5,-1.5,0.25,,0.9":            "the header has 9 columns but this row has 8",
		"6000,0,1,0.5,-1.5,0.25,,0.9!0.5":        "the header has 9 columns but this row has 8",
		"Total,0,1,0.5,-1.5,0.25,,0.9,0.5":       `"Total" looks like a summary`,
	} {
		rows[6001] = row
		_, err := readText(t, strings.Join(rows, " "), offpolicy.ReadConfig{Targets: []string{"target"}})
		if want = "row 6002: " + want; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", row, err, want)
		}
	}
}
