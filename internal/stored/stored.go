// Package stored reads the JSON that riskgym saves, and must open in every later
// release: policies, checkpoints, and the states of agents and optimizers.
//
// A stored format has structs of its own, which alone carry JSON tags. Where live state
// has the same fields, Go's conversion between the two is the whole mapping, with [Map]
// for lists. A change to the live side then fails to compile, and cannot change a file.
package stored

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// ErrFormat is the cause when whole JSON does not name the format that is wanted.
var ErrFormat = errors.New("it lacks its format and version")

// ErrNewer is the cause when a file has a later version than this build reads.
var ErrNewer = errors.New("upgrade riskgym")

// CheckHead returns an error unless data is a JSON object of the format, with a
// version from 1 to newest. It reads those two keys alone, since they are all that
// a later version must keep.
func CheckHead(data []byte, format string, newest int) error {
	var head struct{ Format, Version View }
	err := json.Unmarshal(data, &head)
	if _, other := errors.AsType[*json.UnmarshalTypeError](err); err != nil && !other {
		return err
	}
	var name string
	version, err := strconv.ParseFloat(strings.Trim(string(head.Version), `"`), 64)
	switch {
	case json.Unmarshal(head.Format, &name) != nil || name != format || err != nil || !(version >= 1):
		return fmt.Errorf(`%w, "format": %q and "version": %d`, ErrFormat, format, newest)
	case version > float64(newest):
		return fmt.Errorf("it has format version %v, and this riskgym reads up to %d; %w", version, newest, ErrNewer)
	}
	return nil
}

// View is a value that [json.Unmarshal] leaves where it is in its input. Unlike a
// [json.RawMessage] it costs no copy. It is not for a [json.Decoder], nor [Decode].
type View []byte

// UnmarshalJSON keeps data itself.
func (v *View) UnmarshalJSON(data []byte) error {
	*v = data
	return nil
}

// Decode is [json.Unmarshal], except that it refuses an unknown key. Such a key is
// misspelt, or holds something that would be lost.
func Decode(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	if err := d.Decode(into); err != nil {
		return err
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return errors.New("more follows the end of the JSON")
	}
	return nil
}

// Fields returns the values of a JSON object, which may have only the given keys.
func Fields(data []byte, keys ...string) (map[string]View, error) {
	if n := ShapeOf(data).Keys; n > maxKeys {
		return nil, fmt.Errorf("an object has %d keys, and the limit is %d", n, maxKeys)
	}
	var fields map[string]View
	if err := json.Unmarshal(data, &fields); err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if !slices.Contains(keys, key) {
			return nil, fmt.Errorf("unknown field %.40q", key)
		}
	}
	return fields, nil
}

// maxKeys is far more than any stored object has.
const maxKeys = 1000

// Map converts each item of a list, between its live and its stored form.
func Map[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}
