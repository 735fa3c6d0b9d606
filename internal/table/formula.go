package table

import "bytes"

// needsGuard reports whether a spreadsheet would run text as a formula. Such text
// is written after an apostrophe. So is text that already looks guarded, so that
// unguard restores both.
func needsGuard(text []byte) bool {
	if _, _, number := parsePlain(text); number {
		return false
	}
	text = bytes.TrimLeftFunc(text, func(r rune) bool { return r == '\'' || isPadding(r) })
	return len(text) > 0 && bytes.IndexByte([]byte("=+-@"), text[0]) >= 0
}

func unguard(text []byte) []byte {
	if len(text) > 0 && text[0] == '\'' && needsGuard(text[1:]) {
		return text[1:]
	}
	return text
}
