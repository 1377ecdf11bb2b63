package unpack

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"

	"github.com/klauspost/compress/zstd"
)

// IsArchive reports whether the stream is a zip or a tar archive.
func (s *Stream) IsArchive() bool {
	if isZip(s.Head) {
		return true
	}
	// A tar archive begins with a name. Anything else is not waited for: it may be a capture on a live pipe.
	if name := bytes.TrimRight(s.Head, "\x00"); len(name) == 0 || bytes.ContainsFunc(name, func(r rune) bool { return r < ' ' }) {
		return false
	}
	const headerLen, magicAt = 512, 257
	header, _ := s.Peek(headerLen) // a read error comes again from the next Read
	if len(header) < headerLen {
		return false
	}
	_, err := tar.NewReader(bytes.NewReader(header)).Next()
	return err == nil || string(header[magicAt:magicAt+5]) == "ustar" && header[magicAt-1] == 0
}

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// Archive is a zip archive, or a tar archive with or without compression.
type Archive struct {
	data   io.ReaderAt
	size   int64
	held   bool
	depth  int
	budget *budget
	walked bool // so its entries are charged to the budget already
}

// Open takes an archive from a stream for which IsArchive holds. If the stream reads a file on disk, give that
// file too, so that it can be read in place. With a nil file the archive is kept in memory until Close.
func Open(s *Stream, file *io.SectionReader) (*Archive, error) {
	if file != nil && (!isZip(s.Head) || !s.Compressed) {
		return &Archive{data: file, size: file.Size(), depth: 1, budget: newBudget(file.Size())}, nil
	}
	m, err := new(budget).hold(s)
	if err != nil {
		return nil, err
	}
	b := newBudget(m.size)
	if s.Compressed { // m is larger than what came in, so its size earns nothing
		b = newBudget(0)
	}
	b.held = m.size
	return &Archive{data: m, size: m.size, held: true, depth: 1, budget: b}, nil
}

// OpenInner is Open for an entry of a. The two share their limits.
func (a *Archive) OpenInner(s *Stream) (*Archive, error) {
	if a.depth == maxDepth {
		return nil, a.budget.refuse("archives are nested more than the limit of %d deep", maxDepth)
	}
	m, err := a.budget.hold(s)
	if err != nil {
		return nil, err
	}
	return &Archive{data: m, size: m.size, held: true, depth: a.depth + 1, budget: a.budget}, nil
}

// Close gives back the archive's share of the memory.
func (a *Archive) Close() {
	if a.held {
		a.budget.held -= a.size
	}
}

// Decompress is the package's Decompress for an entry of a, which counts what comes out against a's limits.
func (a *Archive) Decompress(entry io.Reader) (*Stream, error) {
	s, err := Decompress(entry)
	if err == nil && s.Compressed {
		s.Reader = bufio.NewReader(metered{s.Reader, a.budget})
	}
	return s, err
}

// Err returns the limit that the archive, or one inside it, has passed so far.
func (a *Archive) Err() error { return a.budget.err }

// Entry is a regular file in an archive.
type Entry struct {
	// Name has slashes between its folders, and neither a leading slash nor "..".
	Name string
	// Open may be called once, while the entry is being visited.
	Open func() (io.ReadCloser, error)
}

// Walk visits the regular files in the archive's order, until visit returns false. It may be called again.
// The first walk checks the limits, so a caller that walks once beforehand refuses early.
// If a tar archive is cut short, the error wraps io.ErrUnexpectedEOF, and the entries before the cut are good.
func (a *Archive) Walk(visit func(Entry) bool) error {
	b := a.budget
	if a.walked {
		b = &budget{sizeLeft: math.MaxInt64}
	}
	a.walked = true
	s, err := Decompress(io.NewSectionReader(a.data, 0, a.size))
	if err != nil {
		return err
	}
	defer s.Close()
	if isZip(s.Head) {
		return a.walkZip(b, visit)
	}
	return walkTar(s, b, visit)
}

func cleanName(name string) string {
	return path.Clean("/" + strings.ReplaceAll(strings.ToValidUTF8(name, "\ufffd"), `\`, "/"))[1:]
}

func (a *Archive) walkZip(b *budget, visit func(Entry) bool) error {
	// Package zip keeps the whole list of files in memory, so that is limited before its entries can be counted.
	data := &cappedReaderAt{a.data, maxZipList}
	r, err := zip.NewReader(data, a.size)
	if data.left < 0 {
		return a.budget.refuse("the archive's list of files is longer than the limit of %d MiB", maxZipList>>20)
	}
	data.left = math.MaxInt64
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return fmt.Errorf("the zip archive is damaged or incomplete: its list of files cannot be read (%s)", err.Error())
	}
	const methodBzip2 = 12
	r.RegisterDecompressor(methodBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	r.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(maxWindow)))
	for _, f := range r.File { // package zip gives no more bytes than an entry declares
		if b.addEntry() != nil || b.addBytes(f.UncompressedSize64) != nil {
			return b.err
		}
	}
	for _, f := range r.File {
		if f.Mode().IsRegular() && !visit(Entry{cleanName(f.Name), func() (io.ReadCloser, error) { return openZipped(f) }}) {
			break
		}
	}
	return nil
}

func openZipped(f *zip.File) (io.ReadCloser, error) {
	if encrypted := f.Flags&1 != 0; encrypted {
		return nil, errors.New("it is encrypted; unpack it first")
	}
	r, err := f.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("it is compressed by zip's method %d, which is not supported; unpack it first", f.Method)
	} else if err != nil {
		return nil, explain("zip", err)
	}
	return struct {
		io.Reader
		io.Closer
	}{explained{"zip", r}, r}, nil
}

func walkTar(s *Stream, b *budget, visit func(Entry) bool) error {
	// Entries are charged by the size that they declare, which refuses a huge one unread and covers the holes of a sparse one.
	// The stream is metered apart from that, for what lies between and after them.
	in := metered{s, &budget{size: b.size, sizeLeft: b.sizeLeft}}
	r := tar.NewReader(in)
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			if s.Compressed { // its checksum comes last
				_, err := io.Copy(io.Discard, in)
				return err
			}
			return nil
		} else if errors.Is(err, tar.ErrHeader) || errors.Is(err, tar.ErrFieldTooLong) || errors.Is(err, io.ErrUnexpectedEOF) {
			return explain("tar", err)
		} else if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return err
		}
		if b.addEntry() != nil || b.addBytes(uint64(h.Size)) != nil {
			return b.err
		}
		regular := h.Typeflag == tar.TypeReg || h.Typeflag == tar.TypeGNUSparse
		if regular && !visit(Entry{cleanName(h.Name), func() (io.ReadCloser, error) { return io.NopCloser(r), nil }}) {
			return nil
		}
	}
}
