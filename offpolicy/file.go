package offpolicy

import (
	"cmp"
	"context"
	"io"
	"strconv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/policy"
)

// ReadConfig says how to read a log. The zero value finds each role's column by
// its name.
type ReadConfig struct {
	// Columns maps roles to the names of their columns, or to "" to leave them
	// out. The roles are episode, step, state, action, reward, propensity,
	// log_propensity, allowed, discount, and state_0, action_0 and so on.
	// The role done, which is never found by its name, is true on an episode's last
	// row. It may be several columns, as in "terminals/timeouts".
	// Nor is cluster found by its name; see [Log.WithClusters].
	//
	// The role state may list features, as in "age/income/region", or "age/" for one.
	// In it "zip:text" reads numbers as categories, and \/ is a slash within a name.
	Columns map[string]string

	Discount float64  // 0 takes the column of that name, or else 1
	Targets  []string // columns to keep for [WeighColumn]

	// MaxBytes limits the memory of the log and of one estimate from its weights.
	// 0 stands for most of what the machine, or its container, allows.
	MaxBytes int64

	Losses bool // the column of rewards holds losses, and is negated

	// NeedPropensities refuses a file without them at its header, and so spares
	// reading a long log that the estimator would refuse.
	NeedPropensities bool

	// Features are those of the policies that will be aligned with the log. Their
	// columns join the state, and are read as the same kind.
	Features []env.Feature

	// These are the names to keep for [Log.ActionColumn], and the prefixes for [Log.ProbabilityColumns].
	ActionColumns, ProbabilityColumns []string
}

// ErrTooLarge is the cause when a log passes [ReadConfig.MaxBytes] or another limit.
var ErrTooLarge = limit.Err

// ReadLog reads a table with a row for each step, in any order. Only the reward
// is required, though of the estimators only [Direct] does without propensities. Without episodes each row is one, and without
// steps an episode's rows are in order. If rewards and propensities are lists, each
// row is an episode. A column with no role that puts the episodes in doubt gives a
// warning, in [Log.Caveats] and with every estimate.
func ReadLog(ctx context.Context, path string, config ReadConfig) (*Log, error) {
	return config.logOf(logfile.Open(ctx, path, logfile.Config(config)))
}

// ReadLogFrom is like [ReadLog] for a stream, which messages call name.
func ReadLogFrom(ctx context.Context, stream io.Reader, name string, config ReadConfig) (*Log, error) {
	return config.logOf(logfile.Read(ctx, stream, name, logfile.Config(config)))
}

func (c ReadConfig) logOf(read *logfile.Log, err error) (*Log, error) {
	if err != nil {
		return nil, err
	}
	read.Spec.ObservationForm = stateForm(cmp.Or(c.Columns["state"], "state"), read.Rows, read.Spec.Observation.Features)
	return &Log{rows: read.Rows, spec: read.Spec, stateIndex: read.StateIndex, actionIndex: read.ActionIndex}, nil
}

// stateForm is the record of a log's state columns.
func stateForm(name string, rows *logfile.Rows, features []env.Feature) *env.Form {
	form := &env.Form{Kind: "record"}
	if rows.HasStates {
		form.Parts = append(form.Parts, env.Form{Kind: "label", Name: name})
	}
	for j, f := range features {
		part := env.Form{Kind: f.Kind, Name: f.Name, Levels: f.Levels, Missing: f.Missing}
		if f.Pooled {
			part.AllLevels = rows.Named[j].Levels()
		}
		form.Parts = append(form.Parts, part)
	}
	for j := 0; features == nil && j < len(rows.StateVector); j++ {
		form.Parts = append(form.Parts, env.Form{Kind: "number", Name: name + "_" + strconv.Itoa(j)})
	}
	return form
}

// Writer writes the episodes of one policy as a log, a row for each step:
//
//	episode, step    both from 0
//	state            the index's label; state_0, state_1, ... hold a vector
//	action           the label; action_0, ... hold an unclipped vector
//	reward           undiscounted
//	propensity       the action's probability; log_propensity for a density
//	allowed          the allowed labels joined by "/", or empty for all
//	discount         only if it is not 1
//
// Numbers keep every bit. The file appears only on Commit.
type Writer struct{ file *logfile.Writer }

// NewWriter starts a log of the behavior policy. The path's extension chooses the
// format: .csv, .tsv, .jsonl, .ndjson or .parquet, and a further .gz for gzip.
// Defer Abort, and call Commit on success.
func NewWriter(path string, problem env.Spec, behavior policy.Policy) (*Writer, error) {
	file, err := logfile.Create(path, problem, behavior)
	if err != nil {
		return nil, err
	}
	return &Writer{file}, nil
}

// Write adds episodes that the behavior policy ran, numbering on from the last
// call. They must hold whole observations, as from a runner's CollectAll. An
// error discards the log.
func (w *Writer) Write(batch *env.Trajectories) error { return w.file.Write(batch) }

// Commit puts the finished log in place.
func (w *Writer) Commit() error { return w.file.Commit() }

// Abort discards the log. After Commit it does nothing.
func (w *Writer) Abort() { w.file.Abort() }
