package hextext

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
)

// word is a stretch of letters and digits.
type word struct {
	start, end int
	digits     string // without any 0x; empty if the word is not hexadecimal
}

// line is a line of text, cut into words.
type line struct {
	text  string
	words []word
}

func isHex(c byte) bool { return c-'0' <= 9 || c|0x20-'a' <= 5 }

func isLetterOrDigit(c byte) bool { return c-'0' <= 9 || c|0x20-'a' < 26 || c == '_' }

func (l *line) set(text string) {
	l.text, l.words = text, l.words[:0]
	for i := 0; i < len(text); i++ {
		if !isLetterOrDigit(text[i]) {
			continue
		}
		w := word{start: i}
		if strings.HasPrefix(text[i:], "0x") || strings.HasPrefix(text[i:], "0X") {
			i += 2
		} else if text[i] == 'x' && i > 0 && text[i-1] == '\\' {
			i++
		}
		from, allHex := i, true
		for ; i < len(text) && isLetterOrDigit(text[i]); i++ {
			allHex = allHex && isHex(text[i])
		}
		w.end = i
		if allHex {
			w.digits = text[from:i]
		}
		l.words = append(l.words, w)
	}
}

// gap is the text between a word and the one before it.
func (l *line) gap(i int) string { return l.text[l.words[i-1].end:l.words[i].start] }

// offsetAt reads the word before word i as the offset that begins a row of a dump.
func (l *line) offsetAt(i int) (int, bool) {
	if i < 1 || i >= len(l.words) {
		return 0, false
	}
	w, mark := l.words[i-1], strings.TrimSpace(l.gap(i))
	endsATime := w.start > 0 && strings.ContainsAny(l.text[w.start-1:w.start], ".,:")
	offset, err := strconv.ParseUint(w.digits, 16, 24)
	return int(offset), err == nil && !endsATime && (mark == ":" && len(w.digits) >= 2 || (mark == "" || mark == "|") && len(w.digits) >= 4)
}

// offsetStyle is what the offsets of one dump have in common. An address that follows the dump has another.
type offsetStyle struct {
	digits int
	spaced bool
}

func (l *line) offsetStyle(i int) offsetStyle {
	return offsetStyle{len(l.words[i-1].digits), strings.ContainsAny(l.gap(i), " \t")}
}

// row is the bytes that a series of words spells.
type row struct {
	first, next int // words
	data        []byte
	oddDigit    bool // a digit is missing, and nothing shows where
}

var separators = []string{"", ",", ":", "-", "|", ";", `\`, "', '", `", "`}

// rowAt reads words of one width, with one kind of separator, from word i on.
// In a dump with offsets it takes care to stop before the column of characters.
func (l *line) rowAt(i int, inDump bool) row {
	r := row{first: i, next: i}
	if i >= len(l.words) {
		return r
	}
	width, padded := max(2, len(l.words[i].digits)), inDump
	if width%2 == 1 && width > 2*ethernetLen {
		r.data, _ = hex.DecodeString(l.words[i].digits[:width-1])
		r.next, r.oddDigit = i+1, true
		return r
	}
	for ; r.next < len(l.words); r.next++ {
		w := l.words[r.next]
		digits := w.digits
		if len(digits) == 1 && width == 2 && !padded { // Arduino prints no leading zero
			digits = "0" + digits
		}
		if digits == "" || len(digits)%2 == 1 || len(digits) > width || r.next > i && !l.joins(r, inDump) ||
			inDump && strings.HasPrefix(l.text[w.end:], ".") {
			break
		}
		r.data, _ = hex.AppendDecode(r.data, []byte(digits))
		padded = padded || len(w.digits) == 2 && digits[0] == '0'
		if len(digits) < width {
			r.next++
			break
		}
	}
	return r
}

// joins reports whether the next word is set off from a row as the row's own words are from each other.
func (l *line) joins(r row, inDump bool) bool {
	gap, usual := l.gap(r.next), l.gap(r.first+1)
	separator := strings.TrimSpace(gap)
	switch {
	case !slices.Contains(separators, separator):
		return false
	case separator == strings.TrimSpace(usual) && (len(gap) == len(usual) || separator != "" && len(gap) > len(usual)):
		return true
	}
	afterEight := r.next-r.first == len(r.data) && len(r.data)%8 == 0 && (!inDump || len(r.data)%16 != 0)
	return afterEight && (gap == "  " || gap == "-" || gap == " - ")
}

// bestRow returns the first row that holds the start of a frame, or else the one with the most bytes.
func (l *line) bestRow() row {
	var best row
	for i := 0; i < len(l.words); {
		r := l.rowAt(i, false)
		if _, ok := findFrame(r.data); ok {
			return r
		}
		if len(r.data) > len(best.data) {
			best = r
		}
		i = max(i+1, r.next-1) // an offset takes the first byte after it for its own
	}
	return best
}

// endsWith reports whether nothing follows a row but punctuation, a column of characters or a comment.
func (l *line) endsWith(r row) bool {
	if r.next == len(l.words) {
		return true
	}
	gap := l.gap(r.next)
	return strings.Contains(gap, "  ") || strings.Contains(gap, "|") || strings.Contains(gap, "/*")
}
