package train

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/cli/internal/tensorboard"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
)

// DataResult is what train --data prints: the measures of the learned policy, the objective
// first, and then those of the logging policy. Its episodes are those that were held out.
type DataResult struct {
	estimates.Table
	Verdict     riskgym.Verdict `json:"verdict"`
	Reason      string          `json:"reason"`
	Gains       []estimates.Row `json:"gains"` // the learned policy less the logging one
	Data        string          `json:"data"`
	Estimator   string          `json:"estimator"`
	LearnedFrom int             `json:"learned_from"`
	Otherwise   string          `json:"otherwise,omitempty"` // the action in a state that was never seen
	Discount    float64         `json:"discount"`
	Losses      bool            `json:"losses,omitempty"`
	Notes       []string        `json:"notes,omitempty"`
	Seed        uint64          `json:"seed"`
	Out         string          `json:"out,omitempty"`
}

func (r *DataResult) WriteText(w io.Writer) {
	data := render.Printable(r.Data)
	if data == "-" {
		data = "standard input"
	}
	fmt.Fprintf(w, "Learned from %s of %s, and scored on the other %s by %s", spelling.Counted(r.LearnedFrom, "episode"), data, spelling.Grouped(r.Episodes), r.Estimator)
	if r.Discount != 1 {
		fmt.Fprintf(w, ", with discount %v", r.Discount)
	}
	fmt.Fprint(w, ".\n\n")
	rows := [][]string{{"measure", "logging policy", "learned policy", "gain"}}
	for i, gain := range r.Gains {
		rows = append(rows, []string{gain.Measure.String(), r.Results[len(r.Gains)+i].WithInterval(), r.Results[i].WithInterval(), gain.WithInterval()})
	}
	render.Table(w, rows)
	fmt.Fprintf(w, "\n%s: %s.\n", pages.VerdictWords(string(r.Verdict)), r.Reason)
	fmt.Fprintf(w, "The first measure is the objective. Brackets hold %v%% intervals.\n", render.Number(100*r.Confidence))
	if r.Losses {
		fmt.Fprintln(w, "The rewards are losses and were negated: a loss of 5 is shown as -5.")
	}
	if r.Out != "" {
		fmt.Fprintf(w, "Saved %s and %s.\n", render.Printable(filepath.Join(r.Out, session.PolicyFile)), store.ReportFile)
	}
	fmt.Fprintln(w)
	r.WriteNotes(w)
	for _, note := range r.Notes {
		fmt.Fprintln(w, "note:", render.Printable(note))
	}
}

// save writes the policy, result.json and report.html, in place of all files of an earlier run.
func (j *dataJob) save(s *session.Session, r DataResult) error {
	if j.out.Path == "" {
		return nil
	}
	release, err := j.out.Lock(s)
	if err != nil {
		return err
	}
	defer release()
	if err := j.checkFolder(); err != nil { // again, as another run may have come and gone
		return err
	}
	j.out.RemoveLeftovers()
	if err := errors.Join(store.DropTrain(j.out), tensorboard.Remove(j.out.Path)); err != nil {
		return err
	}
	for _, file := range []string{session.CheckpointFile, session.MetricsFile} {
		if err := os.Remove(j.out.File(file)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := policy.Save(j.out.File(session.PolicyFile), j.learned); err != nil {
		return err
	}
	record := store.TrainRecord{Version: store.Format, Build: remote.Version(), Settings: map[string]string{}, Details: r.Details()}
	args := []string{"train"}
	for _, flag := range append(j.given, [2]string{"seed", strconv.FormatUint(s.Seed, 10)}) {
		record.Settings[flag[0]], args = flag[1], append(args, "--"+flag[0]+"="+flag[1])
	}
	record.Command, r.Out = render.ShellCommand(args), ""
	output, err := json.Marshal(struct {
		DataResult
		store.TrainRecord
		Seconds *float64 `json:"seconds,omitempty"` // hides that of the result
	}{DataResult: r, TrainRecord: record})
	if err != nil {
		return err
	}
	return writeReport(j.out, record, output)
}
