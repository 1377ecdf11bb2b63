package capture

import "io"

// window lends out the next bytes of a stream without copying them. Unlike a
// bufio.Reader it grows to fit a long record, and its fast path is inlined.
type window struct {
	r      io.Reader
	buf    []byte
	unread []byte // the part of buf that is filled and not yet skipped
	offset int64  // of unread in the stream
	err    error  // why the stream gives no more
}

func newWindow(r io.Reader) *window {
	const size = 128 << 10 // stays in the processor's cache between reading, hashing and parsing
	return &window{r: r, buf: make([]byte, size)}
}

// peek returns the next n bytes, or nil if the stream ends before them. They are valid until the next call.
func (w *window) peek(n int) []byte {
	if n <= len(w.unread) {
		return w.unread[:n]
	}
	return w.fill(n)
}

// fill waits for no more than the n bytes, so that a live pipe is never held up.
func (w *window) fill(n int) []byte {
	if n > len(w.buf) {
		w.buf = make([]byte, max(n, 2*len(w.buf)))
	}
	have := copy(w.buf, w.unread)
	for have < n && w.err == nil {
		var got int
		got, w.err = w.r.Read(w.buf[have:])
		have += got
	}
	w.unread = w.buf[:have]
	if have < n {
		return nil
	}
	return w.unread[:n]
}

// skip passes over bytes that peek has returned.
func (w *window) skip(n int) {
	w.unread = w.unread[n:]
	w.offset += int64(n)
}

// Read is for a file that is read as text.
func (w *window) Read(p []byte) (int, error) {
	if w.peek(1) == nil {
		return 0, w.err
	}
	n := copy(p, w.unread)
	w.skip(n)
	return n, nil
}

// drain passes over the rest of the stream, and returns how long that was.
func (w *window) drain() int64 {
	from := w.offset
	for w.peek(1) != nil {
		w.skip(len(w.unread))
	}
	return w.offset - from
}

// slab copies frames into shared blocks, which spares an allocation for each.
type slab []byte

func (s *slab) keep(data []byte) []byte {
	const size = 32 << 10
	if len(data) > len(*s) {
		*s = make([]byte, max(size, len(data)))
	}
	n := copy(*s, data)
	kept := (*s)[:n:n]
	*s = (*s)[n:]
	return kept
}
