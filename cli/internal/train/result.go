package train

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Result holds the measures of the learned policy, the objective first,
// and then the same measures of the first policy.
type Result struct {
	estimates.Table
	EvalEpisodes int64     `json:"eval_episodes"` // for scoring, outside the budget
	Env          spec.Name `json:"env"`
	Agent        spec.Name `json:"agent"`
	Seed         uint64    `json:"seed"`
	Out          string    `json:"out,omitempty"`
	Resumed      int       `json:"resumed,omitempty"` // episodes that came from a checkpoint

	showsSteps bool
}

func (r *Result) WriteText(w io.Writer) {
	spent := spelling.Counted(r.Episodes, "episode")
	if r.showsSteps {
		spent += " (" + spelling.Counted(r.Steps, "step") + ")"
	}
	fmt.Fprintf(w, "Trained %s on %s for %s in %.1f s",
		r.Agent, render.Printable(r.Env.String()), spent, r.Seconds)
	if r.Resumed > 0 {
		fmt.Fprintf(w, ", with %s from the checkpoint", spelling.Counted(r.Resumed, "episode"))
	}
	fmt.Fprint(w, ".\n\n")
	half := len(r.Results) / 2
	rows := [][]string{{"measure", "first policy", "learned policy"}}
	for i, learned := range r.Results[:half] {
		rows = append(rows, []string{learned.Measure.String(), r.describe(r.Results[half+i]), r.describe(learned)})
	}
	render.Table(w, rows)
	r.WriteFloors(w)
	fmt.Fprint(w, "\nThe first measure is the objective.")
	if r.EvalEpisodes == 0 {
		fmt.Fprintln(w, " All values are exact, from the model.")
	} else {
		fmt.Fprintf(w, " Brackets hold %v%% intervals.\nScoring took %s fresh episodes outside the budget.\n",
			render.Number(100*r.Confidence), spelling.Grouped(r.EvalEpisodes))
	}
	if r.Out != "" {
		fmt.Fprintf(w, "Saved %s, %s and %s.\n", render.Printable(filepath.Join(r.Out, session.PolicyFile)), session.MetricsFile, store.ReportFile)
	}
	r.WriteNotes(w)
}

func (r *Result) describe(e estimates.Row) string {
	switch {
	case !e.Exact:
		return fmt.Sprintf("%v [%v, %v]", e.Value, e.Lower, e.Upper)
	case r.EvalEpisodes > 0:
		return e.Value.String() + " (exact)"
	}
	return e.Value.String()
}
