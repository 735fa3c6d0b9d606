package child

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Packer writes and reads packed lists of numbers, which take far less time than
// digits do. One is a JSON string: a type, a colon, and the base64 of the numbers in
// little-endian order, as in "float32:AACAPwAAAMA=" for [1, -2]. So a message that
// holds one is still a line of JSON. The zero value is ready, and reuses its memory.
type Packer struct{ raw []byte }

// Append appends the values to b as a packed list of float64, with its quotes.
func (p *Packer) Append(b []byte, values []float64) []byte {
	p.raw = p.raw[:0]
	for _, x := range values {
		p.raw = binary.LittleEndian.AppendUint64(p.raw, math.Float64bits(x))
	}
	return append(base64.StdEncoding.AppendEncode(append(b, `"float64:`...), p.raw), '"')
}

var packedSizes = map[string]int{"uint8": 1, "int32": 4, "float32": 4, "float64": 8}

// Unpack appends to values the numbers of a packed list, given without its quotes.
// It refuses more than most of them. They may be NaN or infinite.
func (p *Packer) Unpack(values []float64, text []byte, most int) (_ []float64, err error) {
	kind, data, found := bytes.Cut(text, []byte{':'})
	size := packedSizes[string(kind)]
	if !found || size == 0 {
		return values, errors.New("a packed list must begin with uint8, int32, float32 or float64, and a colon")
	}
	if bytes.IndexByte(data, '\\') >= 0 { // some writers of JSON escape a slash
		data = bytes.ReplaceAll(data, []byte(`\/`), []byte("/"))
	}
	if p.raw, err = base64.StdEncoding.AppendDecode(p.raw[:0], data); err != nil {
		return values, fmt.Errorf("a packed list has %w", err)
	}
	raw, n := p.raw, len(p.raw)/size
	switch {
	case len(raw)%size != 0:
		return values, fmt.Errorf("a packed list has %d bytes, and each %s takes %d", len(raw), kind, size)
	case n > most:
		return values, fmt.Errorf("a packed list has %d numbers, which is more than were asked for", n)
	case size == 1:
		return AppendBytes(values, raw), nil
	}
	values = slices.Grow(values, n)[:len(values)+n]
	added := values[len(values)-n:]
	switch string(kind) {
	case "int32":
		for i := range added {
			added[i] = float64(int32(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	case "float32":
		for i := range added {
			added[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	default:
		for i := range added {
			added[i] = math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:]))
		}
	}
	return values, nil
}

// byteValues holds each byte as a number, which spares a picture the conversions.
var byteValues = func() (values [256]float64) {
	for i := range values {
		values[i] = float64(i)
	}
	return values
}()

// AppendBytes appends each byte to values as a number.
func AppendBytes(values []float64, raw []byte) []float64 {
	start := len(values)
	values = slices.Grow(values, len(raw))[:start+len(raw)]
	added := values[start:][:len(raw)]
	for i, x := range raw {
		added[i] = byteValues[x]
	}
	return values
}
