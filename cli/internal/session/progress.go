package session

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/sirupsen/logrus"
	"golang.org/x/term"
)

// Progress is a bar on standard error, or nothing. A bar that cannot be drawn
// is no reason to stop the work, so it has no errors.
type Progress struct{ bar *progressbar.ProgressBar }

// ShowProgress starts a bar if standard error is a terminal that shows no logs.
func (s *Session) ShowProgress(label string, total int) Progress {
	file, ok := s.stderr.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || s.quiet || s.Log.IsLevelEnabled(logrus.InfoLevel) {
		return Progress{}
	}
	return Progress{progressbar.NewOptions(total,
		progressbar.OptionSetWriter(file),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(30),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish())}
}

// Set moves the bar.
func (p Progress) Set(done int) {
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
