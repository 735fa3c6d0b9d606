package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const maxEntries = 100_000 // files and folders under a folder of parts

var (
	digitRun = regexp.MustCompile(`\d+`)
	// A part may lack a place in a list, or the index of pandas, and still be of the same table.
	optionalColumn = regexp.MustCompile(`_\d+$|^__index_level_\d+__$`)
)

// findParts lists the Parquet files under a folder in the order of their names, with
// part-2 before part-10. Like Spark and Arrow, it passes over names that begin with . or _.
func findParts(folder string) (parts []string, _ error) {
	entries, keys := 0, map[string]string{}
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if entries++; err != nil || name == "." {
			return err
		} else if entries > maxEntries {
			return fmt.Errorf("the folder holds more than the limit of %d files; join them", maxEntries)
		}
		hidden := strings.IndexAny(entry.Name(), "._") == 0 && !strings.Contains(entry.Name(), "=")
		if hidden && entry.IsDir() {
			return fs.SkipDir
		}
		if path := filepath.Join(folder, name); !hidden && isPart(path) {
			parts = append(parts, path)
			keys[path] = digitRun.ReplaceAllStringFunc(name, func(n string) string { return strings.Repeat("0", max(20-len(n), 0)) + n })
		}
		return nil
	})
	slices.SortFunc(parts, func(a, b string) int { return cmp.Or(cmp.Compare(keys[a], keys[b]), cmp.Compare(a, b)) })
	return parts, err
}

// isPart reports whether a file is Parquet or is named so, since a damaged part must not be passed over.
func isPart(path string) bool {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true // opening it again gives the error
	}
	defer file.Close()
	_, head, _ := peek(file)
	return isParquet(head) || slices.Contains([]string{".parquet", ".parq", ".pq"}, strings.ToLower(filepath.Ext(path)))
}

// parquetFolder is the source for a folder of Parquet parts, of which one is open at a time.
type parquetFolder struct {
	options Options
	folder  string
	waiting []string // the parts still to be read
	index   map[string]int
	cells   []cell
	row     int

	name   string // of the open part, within the folder
	file   *os.File
	part   *parquetSource
	places []int // of each column in the part, or -1
}

func (o *opener) openFolder(folder string) (*Reader, error) {
	parts, err := findParts(folder)
	if err != nil {
		return nil, rowError(folder, 0, err)
	} else if len(parts) == 0 {
		return nil, fmt.Errorf("%s is a folder with no Parquet files; name a file", folder)
	}
	f := &parquetFolder{options: o.Options, folder: folder, index: map[string]int{}}
	o.closers = append(o.closers, f)
	var columns, first []string
	var numeric []int
	var rows int64
	for _, path := range parts {
		if err := f.open(path); err != nil {
			return nil, rowError(path, 0, err)
		}
		if f.part.total == 0 && (rows > 0 || path != parts[len(parts)-1]) {
			continue // an empty part may have no types, or no keys
		}
		keys, _ := f.keys()
		names := slices.Concat(f.part.columns, keys)
		required := slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(names), optionalColumn.MatchString))))
		if f.waiting == nil {
			first = required
		} else if !slices.Equal(required, first) {
			return nil, fmt.Errorf("%s has the columns %s, but %s has %s; keep only one table's parts in the folder",
				path, quoteAll(required, ", "), f.waiting[0], quoteAll(first, ", "))
		}
		for i, repeated := range repeatedNames(f.part.columns) {
			if repeated {
				return nil, fmt.Errorf("%s has more than one column named %q; rename or remove one", path, names[i])
			}
		}
		for _, name := range names {
			if _, ok := f.index[name]; !ok {
				f.index[name], columns = len(columns), append(columns, name)
			}
		}
		if len(columns) > maxColumns {
			return nil, rowError(folder, 0, errManyColumns)
		}
		for _, i := range f.part.numeric {
			numeric = append(numeric, f.index[names[i]])
		}
		numeric = slices.Compact(slices.Sorted(slices.Values(numeric)))
		f.waiting, rows = append(f.waiting, path), rows+f.part.total
	}
	f.cells, f.places = make([]cell, len(columns)), make([]int, len(columns))
	r := bareReader(f, folder, columns)
	r.lazy, r.knownRows, r.numeric, r.notations = f, rows, numeric, learnNotations(len(columns), nil, false)
	return r, f.Close()
}

// open makes a part the open one.
func (f *parquetFolder) open(path string) (err error) {
	if err := f.Close(); err != nil {
		return err
	}
	if f.name, err = filepath.Rel(f.folder, path); err != nil {
		return err
	}
	if f.file, err = os.Open(path); err != nil {
		return err
	}
	file := section(f.file)
	if file == nil {
		return errors.New("it is not a regular file")
	}
	f.part = newParquetSource(f.options)
	return f.part.open(file, f.options)
}

// keys returns what the open part's folders, named as key=value, say of its rows.
func (f *parquetFolder) keys() (keys, values []string) {
	for folder := range strings.SplitSeq(filepath.Dir(f.name), string(filepath.Separator)) {
		if key, value, ok := strings.Cut(folder, "="); ok {
			if plain, err := url.PathUnescape(value); err == nil {
				value = plain
			}
			keys, values = append(keys, key), append(values, strings.TrimPrefix(value, "__HIVE_DEFAULT_PARTITION__"))
		}
	}
	return keys, values
}

func (f *parquetFolder) next() (record, error) {
	for {
		if f.part != nil {
			if _, err := f.part.next(); err == nil { // its only error is its end
				f.row++
				return record{f.row, f.cells}, nil
			}
		}
		if len(f.waiting) == 0 {
			return record{row: f.row}, io.EOF
		}
		if err := f.open(f.waiting[0]); err != nil {
			return record{row: f.row + 1}, fmt.Errorf("%s: %w", f.name, err)
		}
		f.waiting = f.waiting[1:]
		for i := range f.cells {
			f.cells[i], f.places[i] = cell{}, -1
		}
		keys, values := f.keys()
		for i, key := range keys {
			f.cells[f.index[key]] = cell{text: []byte(values[i]), literal: true}
		}
		for i, name := range f.part.columns {
			if column, ok := f.index[name]; ok {
				f.places[column] = i
			}
		}
	}
}

func (f *parquetFolder) load(column int) error {
	at := f.places[column]
	if at < 0 {
		return nil
	}
	if err := f.part.load(at); err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	f.cells[column] = f.part.cells[at]
	return nil
}

// Close closes the open part.
func (f *parquetFolder) Close() (err error) {
	if f.part != nil {
		err = f.part.mended.Close()
	}
	if f.file != nil {
		err = errors.Join(err, f.file.Close())
	}
	f.part, f.file = nil, nil
	return err
}
