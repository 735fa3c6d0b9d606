package cli

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/sweep"
)

// sweepColumns follow a run's key, settings and seed in the table.
var sweepColumns = []string{"status", "subject", "quantity", "value", "stderr", "lower", "upper", "exact", "seconds", "message"}

// sweptValue is one number of a result. JSON has null for what is unknown.
type sweptValue struct {
	Policy, Name, Measure       string
	Value, StdErr, Lower, Upper any
	Exact                       any
}

// sweptResult is what the table takes from the result of any of the sweepCommands.
type sweptResult struct {
	Results, Alternatives []sweptValue
	Measure               any // select's
	Best                  int
	Probability           any
	Parameters            []any
	Names                 []string
	Seconds               any
	Warnings              []string
}

// sweepRows returns a run's cells under sweepColumns, with a row for each number.
func sweepRows(record *sweep.Record) (rows [][]any, err error) {
	switch {
	case record == nil:
		return [][]any{{"pending", nil, nil, nil, nil, nil, nil, nil, nil, nil}}, nil
	case record.Status != statusDone:
		return [][]any{{"failed", nil, nil, nil, nil, nil, nil, nil, nil, record.Error}}, nil
	}
	var r sweptResult
	if err := json.Unmarshal(record.Result, &r); err != nil {
		return nil, err
	}
	add := func(subject string, quantity any, v sweptValue) {
		rows = append(rows, []any{
			"done", subject, quantity, v.Value, v.StdErr, v.Lower, v.Upper, v.Exact, r.Seconds, strings.Join(r.Warnings, "; "),
		})
	}
	for _, v := range r.Results {
		add(v.Policy, v.Measure, v)
	}
	for i, x := range r.Parameters {
		label := strconv.Itoa(i)
		if i < len(r.Names) {
			label = r.Names[i]
		}
		add(label, "parameter", sweptValue{Value: x})
	}
	if r.Measure == nil {
		r.Measure = "utility"
	}
	for i, v := range r.Alternatives {
		if add(v.Name, r.Measure, v); i == r.Best {
			add(v.Name, "picked", sweptValue{Value: r.Probability})
		}
	}
	return rows, nil
}
