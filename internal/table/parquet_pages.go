package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/riskgym/riskgym/internal/limit"
)

const (
	leastPages = 16 << 20 // bytes that pages may take in any budget, as writers make them of 1 MiB
	leafBytes  = 48 << 10 // the buffers of a column in use
	maxValues  = 500_000_000
)

var (
	errManyValues = fmt.Errorf("the Parquet columns in use unpack to more than the limit of %d values or %d GiB; split the file", maxValues, maxUnpacked>>30)
	errPageSize   = errors.New("a page is not of its stated size")
)

// pageChecker goes through a column's pages before the library does, which would unpack
// them to any size. It keeps the totals of one file.
type pageChecker struct {
	file             *io.SectionReader
	budget           limit.Budget
	values, unpacked int64
	text             int64         // bytes of long values that were read
	open             int64         // the sum of held
	held             map[int]int64 // the most that each column's current pages take

	packed, plain []byte
	zstd          *zstd.Decoder
}

// check refuses a column's pages in one row group if they are too large, or would
// unpack to more than they state.
func (c *pageChecker) check(column *parquet.Column, chunk *format.ColumnMetaData) error {
	if parquet.LookupCompressionCodec(chunk.Codec).CompressionCodec() != column.Compression().CompressionCodec() {
		return errors.New("its row groups differ in compression; write the file again with one kind")
	}
	at, end, err := c.span(chunk)
	if err != nil {
		return err
	}
	c.open -= c.held[column.Index()]
	var dictionary, largest int64
	for at < end {
		var header format.PageHeader
		n, err := c.readHeader(at, end, &header)
		if err != nil {
			return damaged(err)
		}
		size, err := c.checkPage(column, chunk.Codec, &header, io.NewSectionReader(c.file, at+n, end-at-n))
		if err != nil {
			return err
		}
		if at += n + int64(header.CompressedPageSize); header.Type == format.DictionaryPage {
			dictionary += size
		} else {
			largest = max(largest, size)
		}
	}
	c.held[column.Index()] = leafBytes + dictionary + largest
	c.open += c.held[column.Index()]
	if cap(c.packed)+cap(c.plain) > leastPages { // the library is about to take as much again
		c.packed, c.plain = nil, nil
	}
	return c.fit(c.open)
}

// span returns where a column's pages lie in one row group.
func (c *pageChecker) span(chunk *format.ColumnMetaData) (at, end int64, _ error) {
	if at = chunk.DataPageOffset; chunk.DictionaryPageOffset != 0 {
		at = chunk.DictionaryPageOffset
	}
	if at < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > c.file.Size()-at {
		return 0, 0, damaged(io.ErrUnexpectedEOF)
	}
	return at, at + chunk.TotalCompressedSize, nil
}

// fit refuses pages that would take more than half of the memory budget.
func (c *pageChecker) fit(size int64) error {
	if most := max(c.budget.Bytes/2, leastPages); size > most {
		return tooLarge(c.budget, "the Parquet pages in use at once unpack to", most, "write smaller pages or row groups")
	}
	return nil
}

func (c *pageChecker) readHeader(at, end int64, header *format.PageHeader) (int64, error) {
	for window := int64(256); ; window *= 8 { // statistics can make a header long
		c.packed = resize(c.packed, int(min(window, end-at)))
		if _, err := c.file.ReadAt(c.packed, at); err != nil {
			return 0, err
		}
		n, err := decodeThrift(c.packed, header)
		if err == nil || window >= min(end-at, 4*maxLine) {
			return int64(n), err
		}
	}
}

// checkPage returns a bound on the memory that decoding a page takes.
func (c *pageChecker) checkPage(column *parquet.Column, codec format.CompressionCodec, header *format.PageHeader, body *io.SectionReader) (int64, error) {
	p := describePage(header)
	packed, plain := int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
	if min(p.values, p.nulls, p.levels[0], p.levels[1]) < 0 || p.levels[0]+p.levels[1] > min(packed, plain) || packed > body.Size() {
		return 0, damaged(errPageSize)
	}
	size := packed + plain + 6*p.values // with two levels and an offset for each
	if p.encoding != format.Plain {
		size += p.values * int64(max(8, column.Type().Length()))
	}
	if err := c.fit(size); err != nil {
		return 0, err
	}
	if err := c.count(p.values, plain); err != nil {
		return 0, err
	}
	c.packed = resize(c.packed, int(packed))
	if _, err := io.ReadFull(body, c.packed); err != nil {
		return 0, damaged(err)
	}
	if p.stored {
		codec = format.Uncompressed
	}
	levels := p.levels[0] + p.levels[1]
	data, err := c.unpack(codec, c.packed[levels:], int(plain-levels))
	if err != nil {
		return 0, damaged(err)
	}
	shared, ok := p.checkRuns(column, c.packed[:levels], data)
	if !ok {
		return 0, damaged(errPageSize)
	}
	return size + shared, c.count(0, shared)
}

// count adds to what the file has unpacked to.
func (c *pageChecker) count(values, size int64) error {
	if c.values, c.unpacked = c.values+values, c.unpacked+size; c.values > maxValues || c.unpacked > maxUnpacked {
		return errManyValues
	}
	return nil
}

// countText bounds long values, which a dictionary repeats at no cost in the file.
func (c *pageChecker) countText(length int) error {
	const short = 64
	if length <= short {
		return nil
	}
	if c.text += int64(length - short); c.text > freeUnpacked+maxRatio*c.file.Size() {
		return errRatio
	}
	return nil
}

// unpack decompresses data, unless that gives more than size bytes.
func (c *pageChecker) unpack(codec format.CompressionCodec, data []byte, size int) (_ []byte, err error) {
	if codec == format.Uncompressed || len(data) == 0 {
		return data, nil
	}
	c.plain = resize(c.plain, size+1)
	var stream io.Reader
	switch codec {
	case format.Snappy:
		if n, err := snappy.DecodedLen(data); err != nil || n > size {
			return nil, errPageSize
		}
		return snappy.Decode(c.plain, data)
	case format.Lz4Raw:
		n, err := lz4.UncompressBlock(data, c.plain[:size])
		return c.plain[:max(n, 0)], err
	case format.Zstd:
		if c.zstd == nil {
			if c.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
				return nil, err
			}
		}
		return c.zstd.DecodeAll(data, c.plain[:0:size])
	case format.Gzip:
		if stream, err = gzip.NewReader(bytes.NewReader(data)); err != nil {
			return nil, err
		}
	case format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(data))
	default:
		return nil, fmt.Errorf("the compression %v cannot be read", codec)
	}
	n, _ := io.ReadFull(stream, c.plain) // the library reports a damaged stream
	if n > size {
		return nil, errPageSize
	}
	return c.plain[:n], nil
}

func resize(b []byte, n int) []byte { return slices.Grow(b[:0], n)[:n] }
