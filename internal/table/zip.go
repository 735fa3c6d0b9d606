package table

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"
)

const (
	maxArchives  = 2        // one within another, as a zipped workbook is
	maxDirectory = 16 << 20 // an archive's list of members, which takes several times that to hold
)

var errLargeDirectory = fmt.Errorf("the zip archive's list of files is longer than the limit of %d MiB; unpack it", maxDirectory>>20)

func isZip(head string) bool {
	return strings.HasPrefix(head, "PK\x03\x04") || strings.HasPrefix(head, "PK\x05\x06")
}

// openZip opens a workbook, or the table in a zip archive.
func (o *opener) openZip(file *io.SectionReader, name, member string) (*Reader, error) {
	fail := func(err error) (*Reader, error) { return nil, rowError(name, 0, err) }
	if o.archives++; o.archives > maxArchives {
		return fail(fmt.Errorf("archives are nested deeper than the limit of %d; unpack them", maxArchives))
	}
	o.packed = cmp.Or(o.packed, file.Size())
	metered := &meteredFile{file, maxDirectory}
	archive, err := zip.NewReader(metered, file.Size())
	if errors.Is(err, errLargeDirectory) {
		return fail(err)
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no member is written out
		return fail(zipError(err))
	}
	metered.left = math.MaxInt64

	var names []string
	members := map[string]*zip.File{}
	for _, f := range archive.File {
		switch lower := strings.ToLower(f.Name); {
		case lower == "xl/workbook.xml":
			return o.openWorkbook(file, archive, name, member)
		case lower == "xl/workbook.bin", lower == "meta-inf/manifest.xml":
			return fail(errors.New("this kind of workbook cannot be read; save it as .xlsx or CSV"))
		case !f.FileInfo().IsDir() && !strings.HasPrefix(f.Name, "__MACOSX/") && !strings.HasPrefix(path.Base(f.Name), "."):
			names, members[f.Name] = append(names, f.Name), f
		}
	}
	inner := ""
	if members[member] == nil {
		member, inner, _ = strings.Cut(member, "#")
	}
	if member, err = choose(name, "file", names, member); err != nil {
		return nil, err
	}
	f := members[member]
	if f.Flags&1 != 0 {
		return fail(errors.New("the zip archive has a password; unpack it first"))
	}
	if err := checkUnpacked(f.UncompressedSize64, o.packed); err != nil {
		return fail(err)
	}
	contents, err := f.Open()
	if err != nil {
		return fail(zipError(err))
	}
	o.closers = append(o.closers, contents)
	// A member's checksum comes at its end, so all of it is unpacked before any is believed.
	unpacked, err := o.whole(nil, contents)
	if err != nil {
		return fail(zipError(err))
	}
	return o.openFormat(unpacked, name+"#"+member, inner)
}

// checkUnpacked applies the limits of gzip to a stated size, to which package zip holds a member.
func checkUnpacked(size uint64, packed int64) error {
	switch {
	case size > maxUnpacked:
		return fmt.Errorf("the contents are larger than the limit of %d MiB", maxUnpacked>>20)
	case int64(size) > freeUnpacked+maxRatio*packed:
		return errRatio
	}
	return nil
}

func zipError(cause error) error {
	// The cause is not wrapped, or an io.EOF would pass for the table's end.
	return fmt.Errorf("the zip archive or workbook cannot be unpacked; copy or save it again (%s)", quote(cause.Error()))
}

// choose returns the sheet or file that was asked for, or the only one.
func choose(container, kind string, names []string, asked string) (string, error) {
	if len(names) == 0 {
		return "", fmt.Errorf("%s is empty", container)
	}
	if asked == "" {
		if len(names) > 1 {
			return "", fmt.Errorf("%s has several %ss, %s; choose one by adding # and its name to the path, as in %q",
				container, kind, quoteAll(names, ", "), container+"#"+names[0])
		}
		return names[0], nil
	}
	if slices.Contains(names, asked) {
		return asked, nil
	}
	alike := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.EqualFold(path.Base(name), asked) })
	if len(alike) != 1 {
		return "", fmt.Errorf("%s has no %s %q; its %ss are %s", container, kind, asked, kind, quoteAll(names, ", "))
	}
	return alike[0], nil
}

// meteredFile fails once it has been asked for more bytes than are left.
type meteredFile struct {
	file io.ReaderAt
	left int64
}

func (m *meteredFile) ReadAt(p []byte, at int64) (int, error) {
	if m.left -= int64(len(p)); m.left < 0 {
		return 0, errLargeDirectory
	}
	return m.file.ReadAt(p, at)
}
