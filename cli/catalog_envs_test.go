package cli_test

import (
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
)

func TestTableFromTheCommandsInput(t *testing.T) {
	for line, want := range map[string]string{
		"evaluate --env tabular:- --policy uniform --method exact --measure mean --json": `"value": 7,`,
		"check --env tabular:-": "tabular",
	} {
		var out strings.Builder
		input := strings.NewReader("state,action,next_state,probability,reward\na,go,b,1,7\n")
		if status := cli.Run(t.Context(), cli.DefaultCatalog(), strings.Fields(line), input, &out, &out); status != 0 || !strings.Contains(out.String(), want) {
			t.Errorf("%s: status %d: %s", line, status, &out)
		}
	}
}
