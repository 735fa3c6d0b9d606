package session

import (
	"errors"
	"os"
	"regexp"

	"github.com/gofrs/flock"
)

// LockFile stays in the folder: removing it would let two runs lock two files.
const LockFile = ".riskgym.lock"

// leftover matches the temporary files of ProbeFolder and package atomicfile.
var leftover = regexp.MustCompile(`^\.(riskgym-\d+|.+\.tmp-[A-Z2-7]{26})$`)

// Lock makes the folder, and keeps other runs out of it until release is called
// or the process ends, however it ends.
func (o OutDir) Lock(s *Session) (release func(), err error) {
	if err := o.Create(); err != nil {
		return nil, err
	}
	lock := flock.New(o.File(LockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	switch held, err := lock.TryLock(); {
	case errors.Is(err, errors.ErrUnsupported):
		s.Log.WithField("out", o.Path).Warn("this file system has no locks, so start only one run at a time in the folder")
	case err != nil:
		return nil, FlagError("out", o.Path, err)
	case !held:
		return nil, FlagError("out", o.Path, errors.New("another run is using it; wait for that to end, or choose another folder"))
	}
	return func() { lock.Close() }, nil
}

// RemoveLeftovers removes what a killed run was writing. It needs the lock.
func (o OutDir) RemoveLeftovers() {
	entries, _ := os.ReadDir(o.Path) // a leftover that stays does no harm
	for _, entry := range entries {
		if leftover.MatchString(entry.Name()) {
			os.Remove(o.File(entry.Name()))
		}
	}
}
