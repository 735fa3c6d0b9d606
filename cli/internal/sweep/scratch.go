package sweep

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

// Scratch makes a temporary folder under parent, and removes those that killed
// processes left there. Each has a lock file beside it, which is made before it and
// removed after it, and which the system unlocks however its owner ends.
func Scratch(parent string) (dir string, remove func(), err error) {
	removeAbandoned(parent)
	for {
		dir = filepath.Join(parent, scratchPrefix()+rand.Text())
		if err := os.WriteFile(dir+".lock", nil, 0o600); err != nil {
			return "", nil, err
		}
		lock := flock.New(dir+".lock", flock.SetFlag(os.O_RDWR))
		held, err := lock.TryLock() // if locks do not work here, nobody removes the folder either
		if !held && err == nil || !isFile(lock.Path()) {
			lock.Close()
			continue // another process took it for abandoned
		}
		remove = func() { removeScratch(lock) }
		if err := os.Mkdir(dir, 0o700); err != nil {
			remove()
			return "", nil, err
		}
		return dir, remove, nil
	}
}

// scratchPrefix differs between machines, since not every shared disk shares its locks.
func scratchPrefix() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("riskgym-work-%.4x-", sha256.Sum256([]byte(host)))
}

func removeAbandoned(parent string) {
	entries, _ := os.ReadDir(parent) // a folder that stays does no harm
	prefix := scratchPrefix()
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, prefix) && strings.HasSuffix(name, ".lock") && entry.Type().IsRegular() {
			lock := flock.New(filepath.Join(parent, name), flock.SetFlag(os.O_RDWR))
			if held, _ := lock.TryLock(); held {
				removeScratch(lock)
			}
		}
	}
}

func removeScratch(lock *flock.Flock) {
	if os.RemoveAll(strings.TrimSuffix(lock.Path(), ".lock")) == nil && os.Remove(lock.Path()) != nil {
		defer os.Remove(lock.Path()) // Windows removes no open file
	}
	lock.Close()
}
