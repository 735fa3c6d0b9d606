// Package export is the command that writes a policy for other programs.
package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
)

// Command holds the flags of export.
type Command struct {
	policy session.PolicyArgument
	out    session.OutFile
	config policy.ONNXConfig
}

func (c *Command) Declare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export POLICY --out FILE",
		Short: "Write a policy as an ONNX model or a table",
		Long: `Write a policy.json, the policy of a run's folder or a policy table for other
programs: as an ONNX model, or as a table of state, action and probability.`,
		Example: `  riskgym solve --env gridrisk --measure cvar:0.1 --out runs/safe
  riskgym export runs/safe --out safe.onnx
  riskgym export uniform --env gridrisk --out uniform.csv`,
	}
	flags := cmd.Flags()
	c.out.Declare(flags, "file to write: .onnx, or for a table .csv, .tsv, .jsonl or .parquet")
	flags.BoolVar(&c.config.Allowed, "allowed", false, "give the model the input allowed, for a problem whose steps forbid some actions")
	c.policy.Declare(flags)
	return cmd
}

func (c *Command) Prepare(ctx context.Context, s *session.Session, args []string) (session.Job, error) {
	isModel := strings.EqualFold(filepath.Ext(c.out.Path), ".onnx")
	switch {
	case c.out.Path == "":
		return nil, errors.New("export needs --out, such as --out policy.onnx or --out policy.csv")
	case !isModel && table.CheckExtension(c.out.Path) != nil:
		return nil, session.FlagError("out", c.out.Path, errors.New("the name must end in .onnx, or for a table in .csv, .tsv, .jsonl or .parquet"))
	case !isModel && c.config.Allowed:
		return nil, errors.New("--allowed is for an ONNX model; leave it out for a table")
	}
	if err := c.out.Check(); err != nil {
		return nil, err
	}
	p, err := c.policy.Read(ctx, s, "export", args)
	if err != nil {
		return nil, err
	}
	j := &job{policy: p.Policy, out: c.out}
	j.result = Result{Policy: p.Name, Out: c.out.Path, Inputs: []string{}, Outputs: []string{}, Warnings: render.NewWarnings(nil)}
	if !isModel {
		if err := policy.CheckTable(p.Policy); err != nil {
			return nil, fmt.Errorf("%w; export it as FILE.onnx, or ask it for its actions with riskgym act", err)
		}
		return j, nil
	}
	if j.model, err = policy.MarshalONNX(p.Policy, c.config); err != nil && c.config.Allowed && p.Policy.Spec().Action.Count == 0 {
		return nil, fmt.Errorf("%w; leave out --allowed", err)
	} else if err != nil {
		return nil, fmt.Errorf("%w; riskgym act can serve it to other programs", err)
	}
	j.result.describe(p.Policy.Spec(), c.config)
	j.result.Warnings = render.NewWarnings(c.policy.IndexCaveats(p.Policy))
	return j, nil
}

type job struct {
	policy policy.Policy
	out    session.OutFile
	model  []byte // nil for a table
	result Result
}

func (j *job) Run(context.Context, *session.Session) (session.Result, error) {
	if err := j.out.CreateFolder(); err != nil {
		return nil, err
	}
	if j.model == nil {
		return &j.result, policy.WriteTable(j.out.Path, j.policy)
	}
	if err := atomicfile.Write(j.out.Path, j.model); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", j.out.Path, err)
	}
	return &j.result, nil
}

// Result is what export prints.
type Result struct {
	Policy  spec.Name `json:"policy"`
	Out     string    `json:"out"`
	Inputs  []string  `json:"inputs"` // of a model
	Outputs []string  `json:"outputs"`
	render.Warnings

	lines    []string // with the type and shape of each
	unmasked bool
}

func (r *Result) describe(reads policy.Spec, config policy.ONNXConfig) {
	add := func(list *[]string, role, name, kind string, width int) {
		shape := "rows"
		if width > 0 {
			shape += ", " + strconv.Itoa(width)
		}
		*list, r.lines = append(*list, name), append(r.lines, fmt.Sprintf("  %-6s  %-13s  %s [%s]", role, name, kind, shape))
	}
	if dim := reads.Observation.Dim(); dim > 0 {
		add(&r.Inputs, "input", "observation", "float32", dim)
	} else {
		add(&r.Inputs, "input", "observation", "int64", 0)
	}
	if reads.SeesTime {
		add(&r.Inputs, "input", "time", "int64", 0)
	}
	if reads.SeesReturn {
		add(&r.Inputs, "input", "return", "float32", 0)
	}
	if config.Allowed {
		add(&r.Inputs, "input", "allowed", "bool", reads.Action.Count)
	}
	if dim := reads.Action.Dim(); dim > 0 {
		for _, name := range []string{"action", "mean", "deviation"} {
			add(&r.Outputs, "output", name, "float32", dim)
		}
		return
	}
	add(&r.Outputs, "output", "probabilities", "float32", reads.Action.Count)
	add(&r.Outputs, "output", "action", "int64", 0)
	r.unmasked = !config.Allowed
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "policy %s: wrote %s\n", render.Printable(r.Policy.String()), render.Printable(r.Out))
	for _, line := range r.lines {
		fmt.Fprintln(w, line)
	}
	if r.unmasked {
		fmt.Fprintln(w, "The model may take any action. If the problem forbids some at some steps, export with --allowed.")
	}
	r.WriteWarnings(w)
}
