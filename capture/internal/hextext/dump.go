package hextext

import "strings"

const (
	// minRow is the fewest bytes with which a frame's first row may begin.
	minRow = 8
	// maxRow is the widest row that another may continue, if there are no offsets.
	maxRow = 64
	// maxDump is far more than any frame. The rest of a longer dump is passed over.
	maxDump = 64 << 10
)

// dump is the rows of one frame.
type dump struct {
	data     []byte
	lead     string // the text before the frame, on its first line
	trail    string // and after it
	above    string // the line before
	oddDigit bool

	offsets bool
	style   offsetStyle
	column  int  // the word at which each row begins
	width   int  // bytes in a full row
	lastRow int  // where in data the last row begins
	repeats bool // a line "*" stands for rows like the last
}

// beginDump returns the dump that a line begins, or nil.
func beginDump(l *line) *dump {
	r := l.bestRow()
	if len(r.data) < minRow {
		return nil
	}
	offset, hasOffset := l.offsetAt(r.first)
	d := &dump{offsets: hasOffset && offset == 0, column: r.first, oddDigit: r.oddDigit}
	begins := r.first
	if d.offsets {
		d.style = l.offsetStyle(r.first)
		r, begins = l.rowAt(r.first, true), r.first-1
	} else if skip, ok := findFrame(r.data); ok && r.next-r.first == len(r.data) {
		begins += skip // the end of a time may look like a byte
	}
	if len(r.data) < minRow {
		return nil
	}
	d.data, d.width = r.data, len(r.data)
	d.lead, d.trail = l.text[:l.words[begins].start], l.text[l.words[r.next-1].end:]
	return d
}

func (d *dump) hasFrame() bool {
	_, ok := findFrame(d.data)
	return ok
}

// extend adds a line to the dump, and reports false if it is not the dump's next row.
func (d *dump) extend(l *line) bool {
	if len(d.data) > maxDump {
		return false
	}
	if d.offsets {
		return d.extendAtOffset(l)
	}
	if full := len(d.data)-d.lastRow == d.width && d.width <= maxRow && (d.width%8 == 0 || d.width == 20); !full {
		return false
	}
	for _, column := range []int{0, d.column} { // the first row's label may stand before every row, or not
		r := l.rowAt(column, false)
		if len(r.data) > 0 && len(r.data) <= d.width && l.endsWith(r) && !isEthernet(r.data) && (column > 0 || r.next > d.column || r.next == len(l.words)) {
			d.data, d.lastRow = append(d.data, r.data...), len(d.data)
			return true
		}
	}
	return false
}

func (d *dump) extendAtOffset(l *line) bool {
	if strings.TrimSpace(l.text) == "*" {
		d.repeats = true
		return true
	}
	if d.repeats && len(l.words) == 1 { // the last line gives only the length
		l.set(l.text + " end")
	}
	offset, ok := l.offsetAt(d.column)
	if !ok || l.offsetStyle(d.column) != d.style || offset <= d.lastRow || offset > maxDump {
		return false
	}
	for row := d.data[d.lastRow:]; d.repeats && len(d.data) < offset && len(row) > 0; {
		d.data = append(d.data, row...)
	}
	if offset > len(d.data) { // a row is missing or incomplete
		return false
	}
	if d.lastRow == 0 && !d.repeats {
		d.width = offset
	}
	// The offset also tells where the last row ended, in case its characters looked like more bytes.
	r := l.rowAt(d.column, true)
	d.data, d.lastRow, d.repeats = append(d.data[:offset], r.data[:min(len(r.data), d.width)]...), offset, false
	return true
}
