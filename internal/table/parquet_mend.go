package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

const oldLz4 = format.Lz4 //nolint:staticcheck // Hadoop, Spark and fastparquet write it

// mend returns the file as the library can read it: with a footer that has no metadata
// keys, and with columns in the older LZ4 unpacked. What is new follows the file's own
// bytes, and is kept in p.mended.
func (p *parquetSource) mend(file *io.SectionReader, footer []byte, metadata *format.FileMetaData) (*io.SectionReader, error) {
	for _, group := range metadata.RowGroups {
		for i := range group.Columns {
			if chunk := &group.Columns[i].MetaData; chunk.Codec == oldLz4 {
				if err := p.unpackChunk(file, chunk); err != nil {
					return nil, err
				}
				footer = nil
			}
		}
	}
	if footer == nil {
		var err error
		if footer, err = thrift.Marshal(new(thrift.CompactProtocol), metadata); err != nil {
			return nil, damaged(err)
		}
	}
	_, err := p.mended.Write(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), "PAR1"...))
	return io.NewSectionReader(joinedFile{file, p.mended.contents()}, 0, file.Size()+p.mended.size), err
}

// unpackChunk writes a column's pages to p.mended without compression, and points chunk there.
func (p *parquetSource) unpackChunk(file *io.SectionReader, chunk *format.ColumnMetaData) error {
	c := pageChecker{file: file, budget: p.pages.budget}
	at, end, err := c.span(chunk)
	if err != nil {
		return err
	}
	start := file.Size() + p.mended.size
	for at < end {
		var header format.PageHeader
		n, err := c.readHeader(at, end, &header)
		if err != nil {
			return damaged(err)
		}
		shape, packed, plain := describePage(&header), int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
		levels := shape.levels[0] + shape.levels[1]
		if min(shape.levels[0], shape.levels[1]) < 0 || levels > min(packed, plain) || packed > end-at-n {
			return damaged(errPageSize)
		} else if err := errors.Join(c.fit(packed+plain), checkUnpacked(uint64(p.mended.size+plain), file.Size())); err != nil {
			return err
		}
		c.packed, c.plain = resize(c.packed, int(packed)), resize(c.plain, int(plain))
		if _, err := file.ReadAt(c.packed, at+n); err != nil {
			return damaged(err)
		}
		if !checksumHolds(&header, c.packed) {
			return damaged(errors.New("a page fails its checksum"))
		}
		if copy(c.plain, c.packed); shape.stored && packed != plain || !shape.stored && !unpackOldLz4(c.plain[levels:], c.packed[levels:]) {
			return damaged(errPageSize)
		}
		at += n + packed
		header.CompressedPageSize, header.CRC = header.UncompressedPageSize, 0
		written, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
		if err != nil {
			return damaged(err)
		}
		if _, err := io.Copy(&p.mended, io.MultiReader(bytes.NewReader(written), bytes.NewReader(c.plain))); err != nil {
			return err
		}
	}
	// The library tells a dictionary by its page's header.
	chunk.Codec, chunk.DictionaryPageOffset, chunk.DataPageOffset = format.Uncompressed, 0, start
	chunk.TotalCompressedSize = file.Size() + p.mended.size - start
	return nil
}

func checksumHolds(header *format.PageHeader, packed []byte) bool {
	return header.CRC == 0 || uint32(header.CRC) == crc32.ChecksumIEEE(packed)
}

// unpackOldLz4 fills plain exactly. Writers have meant three things by this codec:
// Hadoop's blocks, one bare block, and LZ4's own frame.
func unpackOldLz4(plain, packed []byte) bool {
	if len(plain) == 0 || unpackHadoop(plain, packed) {
		return true
	}
	if n, err := lz4.UncompressBlock(packed, plain); err == nil && n == len(plain) {
		return true
	}
	_, err := io.ReadFull(lz4.NewReader(bytes.NewReader(packed)), plain)
	return err == nil
}

// unpackHadoop reads runs that each give their unpacked size, and then blocks after their packed sizes.
func unpackHadoop(plain, packed []byte) bool {
	size := func(most int) (int, bool) {
		if len(packed) < 4 || int64(binary.BigEndian.Uint32(packed)) > int64(most) {
			return 0, false
		}
		n := int(binary.BigEndian.Uint32(packed))
		packed = packed[4:]
		return n, true
	}
	for len(packed) > 0 {
		left, ok := size(len(plain))
		for ok && left > 0 {
			var block int
			if block, ok = size(len(packed) - 4); ok {
				n, err := lz4.UncompressBlock(packed[:block], plain[:left])
				if err != nil {
					return false
				}
				packed, plain, left = packed[block:], plain[n:], left-n
			}
		}
		if !ok {
			return false
		}
	}
	return len(plain) == 0
}

// joinedFile is one file followed by another.
type joinedFile struct{ head, tail *io.SectionReader }

func (j joinedFile) ReadAt(p []byte, at int64) (n int, err error) {
	if at < j.head.Size() {
		if n, err = j.head.ReadAt(p, at); at+int64(n) < j.head.Size() || n == len(p) {
			return n, err
		}
	}
	more, err := j.tail.ReadAt(p[n:], at+int64(n)-j.head.Size())
	return n + more, err
}
