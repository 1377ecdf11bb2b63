// Package hextext finds Ethernet frames in text: the dumps of tcpdump and Wireshark, and logs with frames in hex.
//
// A line holds a row of bytes (row.go), and rows make a dump (dump.go). The line above a dump may describe it
// (heading.go) and supply its link-level header (frame.go). Its time is read in stamp.go and placed in timing.go.
package hextext

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

const (
	maxLine = 64 << 10
	// The search for a first frame ends after maxSearch bytes, or after maxJunk characters that are no text.
	maxSearch = 16 << 20
	maxJunk   = 4 << 10
	// typeLen is how much of a HomePlug frame tells its sender and type.
	typeLen = 19
)

// NoFrameError is the error for a text in which no frame was found. It says why, or is empty if the file is simply something else.
type NoFrameError string

func (e NoFrameError) Error() string { return string(e) }

// Packet is one packet that the text shows.
type Packet struct {
	Number int    // as the text gives it, or 0
	Link   uint16 // pcap's link type
	Data   []byte // nil if the text does not show it, or it is of no use
	Length int    // on the wire, if that is more than Data
	Lost   string // why a packet that matters cannot be read

	// Time is in nanoseconds since 1970, where a text with no dates begins. Tick is its resolution, and 0 if there is no time.
	Time int64
	Tick time.Duration
	// Logged says that a program printed it in passing, so that its time is that of the printing.
	Logged bool
	// Warning is about the whole text.
	Warning string

	stamp stamp
}

// Reader gives the packets of one text, in bounded memory.
type Reader struct {
	lines *textfile.Lines
	line  line
	err   error // that ended the lines

	found          bool // a frame
	searched, junk int
	aboutSLAC      bool

	heading     *heading // of the packet to come
	fromTcpdump bool
	above       string // the last line with words, unless it was part of a dump
	titled      bool   // Wireshark gives the dumps of this packet titles
	notFrame    bool   // the title says that the next dump is something else
	dump        *dump
	linker      linker

	timing timing
	queue  []Packet
}

// NewReader reads text in any encoding that package textfile takes.
func NewReader(r io.Reader) *Reader { return &Reader{lines: textfile.NewLines(r, maxLine)} }

// Find reads as far as the first frame. If there is none, the error is a NoFrameError.
func (r *Reader) Find() error {
	for !r.found && r.err == nil {
		r.readLine()
	}
	switch {
	case r.found:
		return nil
	case errors.Is(r.err, io.EOF) && r.aboutSLAC:
		return NoFrameError("it names SLAC messages, but shows no whole frame in hex; tcpdump -xx and tshark -P -x print those")
	case errors.Is(r.err, io.EOF):
		return NoFrameError("")
	case errors.Is(r.err, textfile.ErrLongLine):
		return NoFrameError(r.err.Error())
	}
	return r.err
}

// Next returns the next packet, or io.EOF. Call Find first.
func (r *Reader) Next() (Packet, error) {
	for r.err == nil && (len(r.queue) == 0 || r.mustLookAhead()) {
		r.readLine()
	}
	if len(r.queue) == 0 {
		return Packet{}, r.err
	}
	p := r.queue[0]
	if r.timing.meaning == undecided && p.stamp.kind != noStamp {
		p.Warning = r.timing.decide(r.queue)
	}
	r.queue = r.queue[1:]
	r.timing.place(&p)
	return p, nil
}

func (r *Reader) mustLookAhead() bool {
	p := &r.queue[0]
	return r.timing.meaning == undecided && p.stamp.kind != noStamp && p.inDoubt() && len(r.queue) < lookAhead
}

var (
	colourPattern = regexp.MustCompile(`\x1b\[[0-9;]*[mK]`)
	// statedPattern fits the length that a log gives for a frame.
	statedPattern = regexp.MustCompile(`(?i)(\d{2,4}) ?bytes|\b(?:len|length|size)\W{1,3}(\d{2,4})\b`)
)

func (r *Reader) readLine() {
	text, err := r.lines.Next()
	if err != nil {
		r.endDump()
		r.endPacket()
		r.err = err
		return
	}
	if !r.found {
		r.limitSearch(text)
	}
	if strings.Contains(text, "\x1b") {
		text = colourPattern.ReplaceAllString(text, "")
	}
	if !isASCII(text) {
		text = strings.ReplaceAll(text, "\u00a0", " ") // as copied from a web page
	}
	r.line.set(text)
	blank := strings.Trim(text, " \t>") == ""
	if r.dump != nil && (blank && r.dump.offsets || r.dump.extend(&r.line)) {
		return
	}
	r.endDump()
	d := beginDump(&r.line)
	if d != nil {
		d.above = r.above
	}
	if d != nil && (d.offsets || d.hasFrame()) {
		r.dump, r.above = d, ""
	} else if !blank {
		r.describe(text)
		if r.heading == nil { // else the bytes are an address, or the value of some field
			r.dump = d
		}
	}
}

func isASCII(text string) bool { return utf8.RuneCountInString(text) == len(text) }

func (r *Reader) limitSearch(text string) {
	r.aboutSLAC = r.aboutSLAC || strings.Contains(text, "CM_SLAC_")
	r.searched += len(text) + 1
	r.junk += strings.Count(text, "\x00") + strings.Count(text, "\ufffd")
	if r.junk > maxJunk {
		r.err = NoFrameError("")
	} else if r.searched > maxSearch {
		r.err = NoFrameError(fmt.Sprintf("it has no frame in hex within the limit of %d MiB from its start", maxSearch>>20))
	}
}

// describe takes a line that holds no bytes, but may say something about those to come.
func (r *Reader) describe(text string) {
	r.above = text
	if h, ok := readHeading(text, r.fromTcpdump); ok {
		if r.heading != nil && h.number > 0 && h.number == r.heading.number { // Wireshark's details under its summary
			r.heading.length = h.length
			return
		}
		r.endPacket()
		r.heading, r.fromTcpdump, r.titled = &h, h.tcpdump != "", false
	} else if m := epochPattern.FindStringSubmatch(text); m != nil && r.heading != nil {
		r.heading.stamp = findStamp(m[1])
	} else if !strings.Contains(text, "):") {
		return
	} else if m := sourcePattern.FindStringSubmatch(text); m != nil {
		first := m[1] == "Frame" || m[1] == "Packet"
		r.titled, r.notFrame = r.titled || first, r.titled && !first
	}
}

// endPacket counts a packet of tcpdump's that came with no bytes.
func (r *Reader) endPacket() {
	if h := r.heading; h != nil && h.tcpdump != "" {
		p := Packet{Number: h.number, Link: linkEthernet, stamp: h.stamp}
		if strings.Contains(h.tcpdump, ".15118: ") || strings.Contains(h.tcpdump, "(0x88e1)") {
			p.Lost = "tcpdump does not show its bytes; print it with -xx"
		}
		r.queue = append(r.queue, p)
	}
	r.heading = nil
}

// endDump makes a packet of the rows so far, if they are one.
func (r *Reader) endDump() {
	d, h, notFrame := r.dump, r.heading, r.notFrame
	if d == nil {
		return
	}
	r.dump, r.heading, r.notFrame = nil, nil, false
	if again := h == nil && r.fromTcpdump && d.offsets && d.above == ""; again || notFrame { // tcpdump dumps a malformed packet twice
		return
	}
	p := Packet{Link: linkEthernet}
	if h != nil {
		p.Number, p.Length, p.stamp = h.number, h.length, h.stamp
	}
	if h != nil && h.tcpdump != "" {
		r.linker.restore(&p, h.tcpdump, d.data)
	} else if link := cookedLink(d.data); link != 0 && d.offsets {
		p.Link, p.Data = link, d.data
	} else if skip, ok := findFrame(d.data); ok {
		p.Data = d.data[skip:]
	} else if !d.offsets {
		return
	}
	if h == nil && p.Data != nil {
		p.readLog(d)
	}
	if d.oddDigit && len(p.Data) > typeLen {
		p.Data, p.Length = p.Data[:typeLen], len(p.Data)+1
	}
	if p.Length == 0 && p.Link == linkEthernet { // then a short message is more likely the text's fault than the sender's
		p.Length = len(p.Data) + missing(p.Data)
	}
	r.above = ""
	r.found = r.found || p.Data != nil || p.Lost != ""
	r.linker.observe(p.Data)
	r.queue = append(r.queue, p)
}

// readLog takes the time and the length from the frame's own line, or else from the line above if the frame stands alone.
func (p *Packet) readLog(d *dump) {
	p.Logged, p.stamp = true, findStamp(d.lead)
	about := d.lead
	if !d.offsets {
		about += " " + d.trail
	}
	if strings.Trim(d.lead, " \t>|") == "" {
		p.stamp, about = findStamp(d.above), d.above
	}
	if m := statedPattern.FindStringSubmatch(about); m != nil && atoi(m[1]+m[2]) == len(p.Data) {
		p.Length = len(p.Data)
	}
}
