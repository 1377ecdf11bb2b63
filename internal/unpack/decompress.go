// Package unpack reads compressed files and archives, within limits and without writing anything.
package unpack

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
	// HeadLen is enough to tell each format from text. No capture is shorter, so waiting for it never holds up a live one.
	HeadLen = 12
	// maxWindow bounds a decompressor's memory. It admits xz -9 and zstd --ultra -22.
	maxWindow = 128 << 20
	// maxLayers is how many times over a file may be compressed.
	maxLayers = 2
)

// Stream is the content of a file with any compression taken off.
type Stream struct {
	*bufio.Reader
	// Head is the first HeadLen bytes, or all of a shorter stream. They are still to be read.
	Head       []byte
	Compressed bool

	decoders []*zstd.Decoder
}

// Decompress recognises gzip, xz, zstd and bzip2 by their content, and passes anything else through.
// The stream must be closed. If the data is cut short, its error wraps io.ErrUnexpectedEOF.
func Decompress(r io.Reader) (*Stream, error) {
	s := &Stream{}
	for layer := 0; ; layer++ {
		s.Reader = bufio.NewReader(r)
		head, err := s.Peek(HeadLen)
		if err != nil && !errors.Is(err, io.EOF) {
			s.Close()
			return nil, err
		}
		s.Head = bytes.Clone(head)
		name := compression(head)
		if name == "" || layer == maxLayers {
			return s, nil
		}
		r, err = s.decoder(name)
		if err != nil {
			s.Close()
			return nil, explain(name, err)
		}
		r, s.Compressed = explained{name, r}, true
	}
}

// Close frees the decompressors.
func (s *Stream) Close() {
	for _, d := range s.decoders {
		d.Close()
	}
}

func compression(head []byte) string {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("\x1f\x8b\x08"):
		return "gzip"
	case starts("\xfd7zX"):
		return "xz"
	case starts("BZh") && bytes.Contains(head, []byte("1AY&SY")):
		return "bzip2"
	case starts("\x28\xb5\x2f\xfd"), len(head) > 0 && head[0]>>4 == 5 && bytes.HasPrefix(head[1:], []byte("\x2a\x4d\x18")): // or a skippable frame
		return "zstd"
	}
	return ""
}

func (s *Stream) decoder(name string) (io.Reader, error) {
	switch name {
	case "gzip":
		return gzip.NewReader(s.Reader)
	case "xz":
		return xz.NewReader(s.Reader, maxWindow)
	case "bzip2":
		return bzip2.NewReader(s.Reader), nil
	}
	d, err := zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	s.decoders = append(s.decoders, d)
	return d, nil
}

// explained names its format in the errors of a decompressor.
type explained struct {
	name string
	r    io.Reader
}

func (e explained) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = explain(e.name, err)
	}
	return n, err
}

func explain(name string, err error) error {
	switch {
	case errors.Is(err, ErrLimit):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, xz.ErrBuf):
		return fmt.Errorf("the %s data is cut short: %w", name, io.ErrUnexpectedEOF)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded), errors.Is(err, xz.ErrMemlimit):
		return fmt.Errorf("the %s data needs more than the limit of %d MiB to unpack; unpack it first", name, maxWindow>>20)
	}
	return fmt.Errorf("cannot unpack the %s data: %w", name, err)
}
