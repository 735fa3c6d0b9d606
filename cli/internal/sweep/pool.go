package sweep

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/internal/remote"
)

// Pool is the [Backend] that executes runs in this process.
type Pool struct {
	Workers int // 0 for all cores

	// Run executes one run. Files maps the name of each input to a path.
	Run func(ctx context.Context, run remote.Run, files map[string]string, workDir string) remote.Outcome
}

// Execute implements [Backend]. Runs read copies of their inputs, so a file that
// is edited meanwhile cannot put a result under the wrong key.
func (p Pool) Execute(ctx context.Context, runs []remote.Run, open func(string) (io.ReadCloser, error), deliver func(remote.Outcome) error) error {
	dir, remove, err := Scratch(os.TempDir())
	if err != nil {
		return err
	}
	defer remove()
	copies := map[string]string{}
	for _, run := range runs {
		for _, in := range run.Inputs {
			if copies[in.SHA256] == "" {
				copies[in.SHA256] = filepath.Join(dir, fmt.Sprint("input-", len(copies)))
				if err := cmp.Or(ctx.Err(), copyInput(copies[in.SHA256], in, open)); err != nil {
					return fmt.Errorf("copying %s: %w", in.Name, err)
				}
			}
		}
	}
	return parallel.Each(ctx, p.Workers, len(runs), func(ctx context.Context, i int) error {
		files := map[string]string{}
		for _, in := range runs[i].Inputs {
			files[in.Name] = copies[in.SHA256]
		}
		outcome := p.Run(ctx, runs[i], files, dir)
		if outcome.Status != 0 && ctx.Err() != nil {
			return ctx.Err() // it was stopped, and did not fail
		}
		return deliver(outcome)
	})
}

func copyInput(path string, in remote.Input, open func(string) (io.ReadCloser, error)) error {
	source, err := open(in.SHA256)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	if _, err := io.Copy(file, source); err != nil {
		return err
	}
	return file.Commit()
}
