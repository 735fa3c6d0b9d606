package store

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/session"
)

// Columns follow a run's key, settings and seed in the table.
var Columns = []string{"status", "subject", "quantity", "value", "stderr", "lower", "upper", "exact", "seconds", "message"}

// pendingStatus is the table's status for a run that has not ended.
const pendingStatus = "pending"

// sweptValue is one number of a result. JSON has null for what is unknown.
type sweptValue struct {
	Policy, Name, Measure       string
	Value, StdErr, Lower, Upper *float64
	Exact                       *bool
}

type sweptFloor struct {
	sweptValue
	AtLeast float64 `json:"at_least"`
	Verdict string
}

// sweptResult is what the table takes from the result of any of the sweepCommands.
type sweptResult struct {
	Results, Alternatives []sweptValue
	Floors                []sweptFloor
	Measure               string // select's
	Best                  int
	Probability           *float64
	Parameters            []*float64
	Names                 []string
	Seconds               *float64
	Warnings              []string
}

// Rows returns a run's cells under Columns, with a row for each number.
// There are none if its result is damaged.
func Rows(record *Record) (rows [][]any) {
	switch {
	case record == nil:
		return [][]any{{pendingStatus, nil, nil, nil, nil, nil, nil, nil, nil, nil}}
	case record.Status != session.StatusDone:
		return [][]any{{"failed", nil, nil, nil, nil, nil, nil, nil, nil, messageCell(record.Error)}}
	}
	var r sweptResult
	if json.Unmarshal(record.Result, &r) != nil {
		return nil
	}
	message := messageCell(strings.Join(r.Warnings, "; "))
	add := func(subject, quantity string, v sweptValue) {
		rows = append(rows, []any{
			"done", subject, quantity, orEmpty(v.Value), orEmpty(v.StdErr), orEmpty(v.Lower), orEmpty(v.Upper), orEmpty(v.Exact), orEmpty(r.Seconds), message,
		})
	}
	for _, v := range r.Results {
		add(v.Policy, v.Measure, v)
	}
	for _, f := range r.Floors {
		add(fmt.Sprint(f.Measure, " >= ", f.AtLeast), "floor "+f.Verdict, f.sweptValue)
	}
	for i, x := range r.Parameters {
		label := strconv.Itoa(i)
		if i < len(r.Names) {
			label = r.Names[i]
		}
		add(label, "parameter", sweptValue{Value: x})
	}
	if r.Measure == "" {
		r.Measure = "utility"
	}
	for i, v := range r.Alternatives {
		if add(v.Name, r.Measure, v); i == r.Best {
			add(v.Name, "picked", sweptValue{Value: r.Probability})
		}
	}
	return rows
}

// messageCell cuts a message to what a spreadsheet's cell holds. The record has it all.
func messageCell(text string) string { return fmt.Sprintf("%.30000s", text) }

func orEmpty[T any](x *T) any {
	if x == nil {
		return nil
	}
	return *x
}
