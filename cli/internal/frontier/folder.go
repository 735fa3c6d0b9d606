package frontier

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/policy"
)

// folder is --out, which gets a report and a folder for each point.
type folder struct{ session.OutDir }

// runFiles are what a run leaves in a folder. The report is first, so it never outlives what it describes.
var runFiles = []string{store.ReportFile, store.ResultFile, session.CheckpointFile, session.PolicyFile, session.MetricsFile}

func (f folder) point(i int) session.OutDir {
	return session.OutDir{Path: f.File(fmt.Sprint("point-", i+1)), Force: f.Force}
}

// used returns the folder itself, and those of any earlier points in it.
func (f folder) used() []session.OutDir {
	dirs := []session.OutDir{f.OutDir}
	for i := range maxPoints {
		if info, err := os.Lstat(f.point(i).Path); err == nil && info.IsDir() {
			dirs = append(dirs, f.point(i))
		}
	}
	return dirs
}

// check returns an error if so many points could not be saved, or would replace a run without --force.
func (f folder) check(points int) error {
	if f.Path == "" {
		return nil
	}
	dirs := f.used()
	for i := range points {
		dirs = append(dirs, f.point(i))
	}
	for _, dir := range dirs {
		if err := dir.Check(runFiles...); err != nil {
			return err
		}
	}
	return nil
}

// save replaces any earlier run. It writes the report last.
func (f folder) save(s *session.Session, trade riskgym.Tradeoff, r *Result) error {
	page, err := pages.Frontier(render.ShellCommand(s.Args), r.page(trade))
	if err != nil {
		return err
	}
	for i, dir := range f.used() {
		dir.RemoveLeftovers()
		for _, file := range runFiles {
			if err := os.Remove(dir.File(file)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		if i > 0 {
			os.Remove(dir.Path) // it stays if it holds other files
		}
	}
	for i, p := range trade.Points {
		if err := f.point(i).Create(); err != nil {
			return err
		}
		if err := policy.Save(f.point(i).File(session.PolicyFile), p.Policy); err != nil {
			return err
		}
		r.Points[i].Policy = filepath.Clean(f.point(i).Path)
	}
	return atomicfile.Write(f.File(store.ReportFile), page)
}
