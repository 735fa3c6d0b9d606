// Package atomicfile writes files that hold either all that was written or what
// they held before.
//
// It stands in for renameio, which cannot stream on Windows, and may put its
// temporary file in the system's folder, where nothing finds it after a kill.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// File is a temporary file beside its target. Its errors are bare causes, for a
// message that names the user's path.
type File struct {
	file   *os.File
	target string
}

// Create starts a file for path, following links. Defer Abort, and call Commit on success.
func Create(path string) (*File, error) {
	target := resolve(path)
	old, err := os.Stat(target)
	if err == nil && !old.Mode().IsRegular() {
		return nil, errors.New("it is a folder or a device, not a file")
	}
	file, err := os.OpenFile(filepath.Join(filepath.Dir(target), prefix(target)+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, Cause(err)
	}
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	return &File{file, target}, nil
}

func (f *File) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	return n, Cause(err)
}

// Commit puts the file in its place.
func (f *File) Commit() error {
	defer f.Abort()
	if err := errors.Join(f.file.Sync(), f.file.Close()); err != nil {
		return Cause(err)
	}
	if err := os.Rename(f.file.Name(), f.target); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(f.target)); err == nil {
		_ = folder.Sync() // not every system can; a power cut then brings back the older file
		folder.Close()
	}
	return nil
}

// Abort discards the file. After Commit it does nothing.
func (f *File) Abort() {
	f.file.Close()
	os.Remove(f.file.Name())
}

// Write replaces the file at path with data.
func Write(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit()
}

// RemoveLeftovers removes what killed writers of path left behind. No other may
// be writing it. A leftover that stays does no harm, so there is no error.
func RemoveLeftovers(path string) {
	target := resolve(path)
	entries, _ := os.ReadDir(filepath.Dir(target))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix(target)) {
			os.Remove(filepath.Join(filepath.Dir(target), entry.Name()))
		}
	}
}

// Cause strips the path from an error on a file.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// prefix starts the temporary names for a target, and is short enough for any.
func prefix(target string) string {
	name := []rune(filepath.Base(target))
	return "." + string(name[:min(len(name), 48)]) + ".tmp-"
}
