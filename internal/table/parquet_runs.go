package table

import (
	"encoding/binary"
	"math/bits"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// runSlack is how many values a writer may add to fill its last run.
const runSlack = 1 << 12

// oldDictionary is how writers of Parquet 1.0 mark a dictionary and its indexes.
const oldDictionary = format.PlainDictionary //nolint:staticcheck // such files are still common

// pageShape is what the kinds of page header have in common.
type pageShape struct {
	values, nulls int64
	encoding      format.Encoding
	levels        [2]int64 // bytes of repetition and definition levels before the compressed part
	inline        [2]bool  // the levels begin that part instead, as runs
	stored        bool     // that part is not compressed
}

func describePage(header *format.PageHeader) pageShape {
	switch header.Type {
	case format.DataPage:
		h := &header.DataPageHeader.V
		return pageShape{
			values: int64(h.NumValues), encoding: h.Encoding,
			inline: [2]bool{h.RepetitionLevelEncoding == format.RLE, h.DefinitionLevelEncoding == format.RLE},
		}
	case format.DataPageV2:
		h := &header.DataPageHeaderV2.V
		return pageShape{
			values: int64(h.NumValues), nulls: int64(h.NumNulls), encoding: h.Encoding, stored: h.IsCompressed.Valid && !h.IsCompressed.V,
			levels: [2]int64{int64(h.RepetitionLevelsByteLength), int64(h.DefinitionLevelsByteLength)},
		}
	default:
		h := &header.DictionaryPageHeader.V
		if h.Encoding == oldDictionary {
			return pageShape{values: int64(h.NumValues), encoding: format.Plain}
		}
		return pageShape{values: int64(h.NumValues), encoding: h.Encoding}
	}
}

// checkRuns reports whether the counts within an unpacked page keep to the number of
// values in its header. It also returns the bytes that values share with those before them.
func (p pageShape) checkRuns(column *parquet.Column, levels, data []byte) (shared int64, ok bool) {
	most := uint64(p.values + runSlack)
	for i, top := range [2]int{column.MaxRepetitionLevel(), column.MaxDefinitionLevel()} {
		runs := levels[:p.levels[i]]
		if levels = levels[len(runs):]; top > 0 && p.inline[i] {
			if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
				return 0, false
			}
			end := 4 + int(binary.LittleEndian.Uint32(data))
			runs, data = data[4:end], data[end:]
		}
		if top > 0 && !runsFit(runs, bits.Len(uint(top)), most) {
			return 0, false
		}
	}
	switch p.encoding {
	case oldDictionary, format.RLEDictionary:
		return 0, len(data) == 0 || runsFit(data[1:], int(data[0]), most)
	case format.RLE:
		if column.Type().Kind() != parquet.Boolean {
			return 0, false
		}
		return 0, len(data) < 4 || runsFit(data[4:], 1, most)
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray:
		_, ok = skipDeltas(data, most)
		return 0, ok
	case format.DeltaByteArray:
		return sharedPrefixes(data, most)
	default:
		return 0, true
	}
}

// runsFit reports whether runs of values, repeated or packed in so many bits each,
// add up to at most the given number.
func runsFit(runs []byte, width int, most uint64) bool {
	for len(runs) > 0 {
		head, n := binary.Uvarint(runs)
		count, size := head>>1, uint64(width+7)/8
		if n <= 0 || count > most {
			return false
		}
		if head&1 == 1 {
			count, size = 8*count, count*uint64(width)
		} else if count == 0 {
			size = 0
		}
		if count > most {
			return false
		}
		most, runs = most-count, runs[min(uint64(n)+size, uint64(len(runs))):]
	}
	return true
}

// skipDeltas returns what follows a list of delta-packed integers, if it has at most
// the given number.
func skipDeltas(data []byte, most uint64) (rest []byte, ok bool) {
	ok = true
	number := func() uint64 {
		x, n := binary.Uvarint(data)
		ok, data = ok && n > 0, data[max(n, 0):]
		return x
	}
	if len(data) == 0 {
		return nil, true
	}
	block, parts, count, _ := number(), number(), number(), number()
	if !ok || count > most || parts == 0 || block < parts || block > 1<<24 {
		return nil, false
	}
	for done := uint64(1); done < count; {
		if number(); !ok || uint64(len(data)) < parts {
			return nil, false
		}
		size := parts
		for _, width := range data[:parts] {
			if done < count {
				size, done = size+block/parts*uint64(width)/8, done+block/parts
			}
		}
		data = data[min(size, uint64(len(data))):]
	}
	return data, true
}

// sharedPrefixes sums the lengths that begin a page of text in which each value
// repeats the start of the one before.
func sharedPrefixes(data []byte, most uint64) (shared int64, ok bool) {
	rest, ok := skipDeltas(data, most)
	if _, fits := skipDeltas(rest, most); !ok || !fits || len(data) == 0 {
		return 0, ok && fits
	}
	lengths, err := parquet.DeltaBinaryPacked.DecodeInt32(nil, data[:len(data)-len(rest)])
	for _, n := range lengths {
		shared += int64(max(n, 0))
	}
	return shared, err == nil
}
