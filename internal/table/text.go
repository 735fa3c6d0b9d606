package table

import (
	"fmt"
	"io"
	"unicode/utf8"
)

// ReadShortText returns a whole text file of at most limit bytes, a whole number of MiB.
// It is decompressed and decoded as a table would be, with "\n" for every line end.
func ReadShortText(path string, limit int64) (string, error) {
	file, name, err := openFile(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := decode(file, limit)
	if err != nil {
		return "", rowError(name, 0, err)
	}
	data, err := io.ReadAll(&capped{r: text, limit: limit})
	if err != nil {
		return "", rowError(name, 0, err)
	}
	if !utf8.Valid(data) {
		const most = 32 << 20 // as decoding can triple it
		if len(data) > most {
			return "", fmt.Errorf("%s is not UTF-8, and for other text the limit is %d MiB; save it as UTF-8", name, most>>20)
		}
		data = appendWindows1252(nil, data)
	}
	return string(data), nil
}
