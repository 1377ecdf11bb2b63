package capture

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
)

const (
	magicLen = 4
	// sniffLen is enough to tell every format from text. No capture is shorter, so waiting for it holds nothing up.
	sniffLen = 12
	// maxWindow bounds a decompressor's memory. It admits xz -9 and zstd --ultra -22.
	maxWindow = 128 << 20
	// maxLayers is how many times over a file may be compressed.
	maxLayers = 2
)

// strangers are files that people take for captures, with what to do about each.
var strangers = []struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive; unpack it first"},
	{"7z\xbc\xaf", "a 7-Zip archive; unpack it first"},
	{"\x04\x22\x4d\x18", "compressed with lz4; unpack it first"},
	{"LOGG\x90\x00", "a Vector BLF log; convert it with editcap -F pcapng"},
	{"GMBU", "a Network Monitor file; convert it with editcap -F pcapng"},
	{"snoop\x00", "a snoop file; convert it with editcap -F pcapng"},
}

// open strips any compression and checks that a capture begins. Call done when finished with it.
func open(r io.Reader) (plain io.Reader, done func(), err error) {
	var decoders []*zstd.Decoder
	release := func() {
		for _, d := range decoders {
			d.Close()
		}
	}
	defer func() {
		if err != nil {
			release()
		}
	}()
	for layer := 0; ; layer++ {
		in := bufio.NewReader(r)
		head, err := in.Peek(sniffLen)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, nil, err
		}
		starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
		var name string
		switch {
		case len(head) == 0:
			return nil, nil, ErrEmpty
		case isPcap(head), isPcapng(head) && (len(head) < sniffLen || head[8] == 0x1a || head[11] == 0x1a):
			return in, release, nil
		case layer == maxLayers:
			return nil, nil, ErrNotCapture
		case starts("\x1f\x8b\x08"):
			name = "gzip"
			r, err = gzip.NewReader(in)
		case starts("\xfd7zX"):
			name = "xz"
			r, err = xz.NewReader(in, maxWindow)
		case starts("BZh") && bytes.Contains(head, []byte("1AY&SY")):
			name, r, err = "bzip2", bzip2.NewReader(in), nil
		case starts("\x28\xb5\x2f\xfd"), head[0]>>4 == 5 && bytes.HasPrefix(head[1:], []byte("\x2a\x4d\x18")): // or a skippable frame
			var d *zstd.Decoder
			if d, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow)); err == nil {
				decoders = append(decoders, d)
			}
			name, r = "zstd", d
		default:
			for _, s := range strangers {
				if starts(s.magic) {
					return nil, nil, fmt.Errorf("%w: it is %s", ErrNotCapture, s.advice)
				}
			}
			return nil, nil, ErrNotCapture
		}
		if err != nil {
			return nil, nil, unpackError(name, err)
		}
		r = unpacker{name, r}
	}
}

// unpacker names its format in the errors of a decompressor.
type unpacker struct {
	name string
	r    io.Reader
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = unpackError(u.name, err)
	}
	return n, err
}

func unpackError(name string, err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, xz.ErrBuf):
		return fmt.Errorf("the %s data is cut short: %w", name, io.ErrUnexpectedEOF)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded), errors.Is(err, xz.ErrMemlimit):
		return fmt.Errorf("the %s data needs more than the limit of %d MiB to unpack; unpack it first", name, maxWindow>>20)
	}
	return fmt.Errorf("cannot unpack the %s data: %w", name, err)
}
