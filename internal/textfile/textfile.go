// Package textfile reads text as editors and spreadsheets save it.
package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// MaxSize is the most that Read takes.
const MaxSize = 1 << 20

// NewReader turns UTF-8 or UTF-16, with or without a byte-order mark, into UTF-8.
// Bytes of a legacy code page become U+FFFD.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // a read error comes again from the first Read
	encoding := unicode.UTF8
	// An ASCII character in UTF-16 has one zero byte. A serial log may begin with one too, so look at two characters.
	if len(head) >= 2 && (head[0] == 0) != (head[1] == 0) && (len(head) < 4 || (head[0] == 0) == (head[2] == 0) && (head[1] == 0) == (head[3] == 0)) {
		order := unicode.LittleEndian
		if head[0] == 0 {
			order = unicode.BigEndian
		}
		encoding = unicode.UTF16(order, unicode.IgnoreBOM)
	}
	return transform.NewReader(buffered, unicode.BOMOverride(encoding.NewDecoder()))
}

// Read returns a settings file as UTF-8, with every kind of line end turned into LF.
func Read(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	text, err := io.ReadAll(io.LimitReader(NewReader(f), MaxSize+1))
	if err != nil {
		return nil, err
	}
	if len(text) > MaxSize {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB for a settings file", path, MaxSize>>10)
	}
	text = bytes.TrimSuffix(text, []byte{0x1a}) // the end-of-file mark of DOS
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}
