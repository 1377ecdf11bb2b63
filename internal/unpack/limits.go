package unpack

import (
	"errors"
	"fmt"
	"io"
)

// The limits hold for an archive together with all archives inside it.
const (
	maxEntries = 20_000
	maxZipList = 16 << 20
	maxDepth   = 4 // the outermost archive counts
	// An archive may unpack to freeSize, and beyond that to maxRatio times its own size. Real captures shrink less than 20 times.
	freeSize = 256 << 20
	maxRatio = 200
	maxSize  = 16 << 30
	// maxHeld bounds the archives that are kept in memory, because they cannot be read twice where they are.
	maxHeld = 256 << 20
)

// ErrLimit is wrapped by the error for an archive that is past a limit. Nothing more of it should be read.
var ErrLimit = errors.New("unpack it first")

// budget counts what an archive and those inside it have used. Once a limit is passed, every further use fails.
type budget struct {
	entries        int
	size, sizeLeft int64
	held           int64
	err            error
}

func newBudget(packed int64) *budget {
	size := min(max(freeSize, maxRatio*min(packed, maxSize)), maxSize)
	return &budget{size: size, sizeLeft: size}
}

func (b *budget) refuse(format string, limit int64) error {
	if b.err == nil {
		b.err = fmt.Errorf(format+"; %w", limit, ErrLimit)
	}
	return b.err
}

func (b *budget) addEntry() error {
	b.entries++
	if b.entries > maxEntries {
		return b.refuse("the archive has more than the limit of %d entries", maxEntries)
	}
	return b.err
}

func (b *budget) addBytes(n uint64) error {
	if n > uint64(b.sizeLeft) {
		return b.refuse("the archive unpacks to more than the limit of %d MiB for one of its size", b.size>>20)
	}
	b.sizeLeft -= int64(n)
	return b.err
}

// metered charges the bytes that it reads to a budget.
type metered struct {
	r      io.Reader
	budget *budget
}

func (m metered) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	if over := m.budget.addBytes(uint64(n)); over != nil {
		return 0, over
	}
	return n, err
}

// cappedReaderAt fails once it has been asked for so many bytes.
type cappedReaderAt struct {
	r    io.ReaderAt
	left int64
}

func (c *cappedReaderAt) ReadAt(p []byte, at int64) (int, error) {
	c.left -= int64(len(p))
	if c.left < 0 {
		return 0, ErrLimit
	}
	return c.r.ReadAt(p, at)
}

// memory holds a file in blocks, so that it is not copied as it grows.
type memory struct {
	blocks [][]byte
	size   int64
}

const blockSize = 64 << 10

// hold reads r into memory. A stream that is cut short is held as far as it goes.
func (b *budget) hold(r io.Reader) (*memory, error) {
	m := &memory{}
	for {
		if b.held+m.size > maxHeld {
			return nil, b.refuse("an archive that comes from a pipe or lies in another is kept in memory, and this one is over the limit of %d MiB", maxHeld>>20)
		}
		block := make([]byte, blockSize)
		n, err := io.ReadFull(r, block)
		m.blocks, m.size = append(m.blocks, block[:n]), m.size+int64(n)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			b.held += m.size
			return m, nil
		} else if err != nil {
			return nil, err
		}
	}
}

func (m *memory) ReadAt(p []byte, at int64) (int, error) {
	n := 0
	for n < len(p) {
		from := at + int64(n)
		if from < 0 || from >= m.size {
			return n, io.EOF
		}
		n += copy(p[n:], m.blocks[from/blockSize][from%blockSize:])
	}
	return n, nil
}
