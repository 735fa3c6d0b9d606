package session

import (
	"encoding/json"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/sirupsen/logrus"
	"golang.org/x/term"

	"github.com/riskgym/riskgym/internal/remote"
)

// Progress is a bar on standard error, or nothing. A bar that cannot be drawn
// is no reason to stop the work, so it has no errors.
type Progress struct {
	bar    *progressbar.ProgressBar
	report func(done int) // to a program that draws its own
}

// ShowProgress starts a bar if standard error is a terminal that shows no logs.
func (s *Session) ShowProgress(label string, total int) Progress {
	if remote.Supervised() && !s.quiet {
		return Progress{report: s.progressLines(label, total)}
	}
	file, ok := s.stderr.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || s.quiet || s.Log.IsLevelEnabled(logrus.InfoLevel) {
		return Progress{}
	}
	return Progress{bar: progressbar.NewOptions(total,
		progressbar.OptionSetWriter(file),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(30),
		progressbar.OptionThrottle(redrawEvery),
		progressbar.OptionClearOnFinish())}
}

const redrawEvery = 100 * time.Millisecond

// progressLines returns a function that writes progress as lines of JSON among the logs.
func (s *Session) progressLines(label string, total int) func(done int) {
	var mu sync.Mutex
	last := time.Now()
	return func(done int) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(last) >= redrawEvery {
			last = time.Now()
			_ = json.NewEncoder(s.stderr).Encode(map[string]any{"level": "progress", "msg": label, "done": done, "total": total})
		}
	}
}

// Set moves the bar.
func (p Progress) Set(done int) {
	if p.report != nil {
		p.report(done)
	}
	if p.bar != nil {
		_ = p.bar.Set(done)
	}
}

// Close clears it.
func (p Progress) Close() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
