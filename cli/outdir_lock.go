package cli

import (
	"errors"
	"os"
	"regexp"

	"github.com/gofrs/flock"
)

// lockFile stays in the folder: removing it would let two runs lock two files.
const lockFile = ".riskgym.lock"

// leftover matches the temporary files of probeFolder and package atomicfile.
var leftover = regexp.MustCompile(`^\.(riskgym-\d+|.+\.tmp-[A-Z2-7]{26})$`)

// lock makes the folder, and keeps other runs out of it until release is called
// or the process ends, however it ends.
func (o outDir) lock(s *session) (release func(), err error) {
	if err := o.create(); err != nil {
		return nil, err
	}
	lock := flock.New(o.file(lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	switch held, err := lock.TryLock(); {
	case errors.Is(err, errors.ErrUnsupported):
		s.log.WithField("out", o.path).Warn("this file system has no locks, so start only one run at a time in the folder")
	case err != nil:
		return nil, flagError("out", o.path, err)
	case !held:
		return nil, flagError("out", o.path, errors.New("another run is using it; wait for that to end, or choose another folder"))
	}
	return func() { lock.Close() }, nil
}

// removeLeftovers removes what a killed run was writing. It needs the lock.
func (o outDir) removeLeftovers() {
	entries, _ := os.ReadDir(o.path) // a leftover that stays does no harm
	for _, entry := range entries {
		if leftover.MatchString(entry.Name()) {
			os.Remove(o.file(entry.Name()))
		}
	}
}
