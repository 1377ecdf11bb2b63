package capture

import (
	"bytes"
	"fmt"
	"io"

	"github.com/slacjudge/slacjudge/internal/unpack"
)

const magicLen = 4

// otherFormats are files that people take for captures, with what to do about each.
var otherFormats = []struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive; unpack it first"},
	{"7z\xbc\xaf", "a 7-Zip archive; unpack it first"},
	{"Rar!\x1a\x07", "a RAR archive; unpack it first"},
	{"\x04\x22\x4d\x18", "compressed with lz4; unpack it first"},
	{"LOGG\x90\x00", "a Vector BLF log; convert it with editcap -F pcapng"},
	{"GMBU", "a Network Monitor file; convert it with editcap -F pcapng"},
	{"snoop\x00", "a snoop file; convert it with editcap -F pcapng"},
}

// open strips any compression, and refuses a file that is empty or of a known other format. The stream must be closed.
func open(r io.Reader) (*unpack.Stream, error) {
	s, err := unpack.Decompress(r)
	if err != nil {
		return nil, err
	}
	if len(s.Head) == 0 {
		err = ErrEmpty
	}
	for _, other := range otherFormats {
		if bytes.HasPrefix(s.Head, []byte(other.magic)) {
			err = fmt.Errorf("%w: it is %s", ErrNotCapture, other.advice)
		}
	}
	if s.IsArchive() && err == nil {
		err = fmt.Errorf("%w: it is an archive; unpack it first", ErrNotCapture)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// isBinaryCapture reports whether a file begins as pcap or pcapng. Text can begin with pcapng's first word, but not with its byte-order mark.
func isBinaryCapture(head []byte) bool {
	return isPcap(head) || isPcapng(head) && (len(head) < unpack.HeadLen || head[8] == 0x1a || head[11] == 0x1a)
}
