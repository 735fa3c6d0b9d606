// Package store reads and writes what train and sweep keep of their runs, for a
// later sweep to skip and for report to show.
package store

import (
	"encoding/json"
	"io"
	"os"

	"github.com/riskgym/riskgym/internal/remote"
)

// Format is the version of result.json, in a sweep and in a folder of train, and
// of the table that lists a sweep's runs. Raise it when an older release would
// misread one of them, and go on reading every earlier format.
const Format = 1

const maxRecord = 16 << 20

// ReadResult returns the text of a result.json, which may be damaged. It refuses
// one that is too large, or of a newer format.
func ReadResult(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxRecord+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxRecord {
		return nil, remote.Refusef("%s has more than %d MiB, which is the limit for a result", path, maxRecord>>20)
	}
	var head struct{ Version float64 }
	if json.Unmarshal(data, &head) == nil && head.Version > Format {
		return nil, remote.Refusef("%s has format version %v, and this riskgym reads up to %d; upgrade riskgym", path, head.Version, Format)
	}
	return data, nil
}
