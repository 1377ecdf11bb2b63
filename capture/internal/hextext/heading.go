package hextext

import (
	"regexp"
	"strconv"
	"strings"
)

// heading is what tcpdump or Wireshark prints about a packet above its bytes.
type heading struct {
	number  int
	stamp   stamp
	length  int    // on the wire; 0 if not given
	tcpdump string // the rest of tcpdump's line, or ""
}

const preciseTime = `(-?)((?:\d{4}-\d\d-\d\d )?(?:\d+:\d\d:)?\d+[.,]\d{6,9})`

var (
	// openingPattern fits the packet number and the time, either of which may be missing, after any marks of quotation.
	openingPattern = regexp.MustCompile(`^[\s>]*(?:(\d{1,9})\s+)?(?:` + preciseTime + `\s+)?`)
	tcpdumpPattern = regexp.MustCompile(`^(?:\S+\s+)?(?:(?:In|Out|B|M|P)\s+)?(?:IP6? [(\w]|ARP, )|[eE]thertype \S.*length \d|\(0x[0-9a-f]{4}\), length \d`)
	lengthPattern  = regexp.MustCompile(`\(0x[0-9a-f]{4}\), length (\d{1,6})|HomePlug AV\s+(\d{1,6})\s`)
	framePattern   = regexp.MustCompile(`^[\s>]*Frame (\d{1,9}): (?:Packet, )?(\d{1,6}) bytes on wire`)
	epochPattern   = regexp.MustCompile(`^[\s>]*Epoch (?:Arrival )?Time: (\S+)`)
	k12Pattern     = regexp.MustCompile(`^(\d\d:\d\d:\d\d,\d{3},\d{3})\s+ETHER`)
	// sourcePattern fits the title of each dump where Wireshark shows several for a packet.
	sourcePattern = regexp.MustCompile(`^[\s>]*(\S.*) \(\d+ bytes?\):\s*$`)
)

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// readHeading reads a line that opens a packet. Once a text is known to be tcpdump's, any line with a time does.
func readHeading(text string, fromTcpdump bool) (heading, bool) {
	if !strings.Contains(text, " ") { // spares a table of numbers the patterns
		return heading{}, false
	}
	if m := framePattern.FindStringSubmatch(text); m != nil {
		return heading{number: atoi(m[1]), length: atoi(m[2])}, true
	}
	if m := k12Pattern.FindStringSubmatch(text); m != nil {
		return heading{stamp: findStamp(m[1])}, true
	}
	m := openingPattern.FindStringSubmatch(text)
	h, rest := heading{number: atoi(m[1])}, text[len(m[0]):]
	if m[3] != "" {
		h.stamp = findStamp(m[3])
	}
	if m[2] == "-" {
		h.stamp.at = -h.stamp.at
	}
	timed := h.stamp.kind != noStamp
	switch {
	case fromTcpdump && timed, (strings.Contains(rest, "length") || strings.Contains(rest, " > ")) && tcpdumpPattern.MatchString(rest):
		h.tcpdump = rest + " "
	case !timed || h.number == 0:
		return heading{}, false
	}
	if m := lengthPattern.FindStringSubmatch(rest); m != nil {
		h.length = atoi(m[1] + m[2])
	}
	return h, true
}
