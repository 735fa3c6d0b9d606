package pages

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/riskgym/riskgym/internal/atomicfile"
)

// Failure is the error for a report that could not be written.
func Failure(path string, err error) error {
	return fmt.Errorf("writing the report %q: %w", path, atomicfile.Cause(err))
}

// CheckFile returns an error if a report could not be written to path, or
// would replace anything but another report.
func CheckFile(path string) error {
	switch info, err := os.Stat(path); {
	case path == "-", err == nil && !info.Mode().IsRegular():
		return errors.New("it is a folder or a stream; name a file, such as report.html")
	case err == nil && info.Size() > 0:
		file, err := os.Open(path)
		if err != nil {
			return atomicfile.Cause(err)
		}
		defer file.Close()
		if head, _ := io.ReadAll(io.LimitReader(file, 512)); !IsReport(head) {
			return errors.New("it already exists and is not a report; choose another name")
		}
	}
	file, err := atomicfile.Create(path)
	if err == nil {
		file.Abort()
	}
	return err
}
