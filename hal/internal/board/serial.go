package board

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"go.bug.st/serial"
)

// Serial is a serial port, 8N1, that outlives the unplugging of its adapter.
// Any goroutine may write; Read, Discard, Open and Close must not overlap.
type Serial struct {
	Path string
	Baud int

	mu   sync.Mutex
	port serial.Port // nil while the adapter is away
}

// Open opens the port, unless it is open.
func (s *Serial) Open() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.port != nil {
		return nil
	}
	port, err := serial.Open(s.Path, &serial.Mode{BaudRate: s.Baud})
	var refused *serial.PortError
	switch {
	case errors.Is(err, os.ErrNotExist):
		return fmt.Errorf("there is no serial port %s: is the adapter plugged in? (ls /dev/serial/by-id)", s.Path)
	case errors.As(err, &refused) && refused.Code() == serial.PermissionDenied:
		return fmt.Errorf("no right to open %s; run: sudo usermod -aG dialout $USER, and log in again", s.Path)
	case err != nil:
		return fmt.Errorf("serial port %s: %w", s.Path, err)
	}
	s.port = port
	_ = port.ResetInputBuffer() // framing copes with what stays
	return nil
}

func (s *Serial) gone() error {
	return fmt.Errorf("serial port %s is gone: was the adapter unplugged?", s.Path)
}

// Write sends bytes.
func (s *Serial) Write(b []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(b) > 0 {
		if s.port == nil {
			return s.gone()
		}
		n, err := s.port.Write(b)
		if err != nil {
			return fmt.Errorf("%w (%w)", s.gone(), err)
		}
		b = b[n:]
	}
	return nil
}

// Read returns the bytes that come next, or none if the wait passes. An error closes the port.
func (s *Serial) Read(wait time.Duration) ([]byte, error) {
	port := s.port
	if port == nil {
		return nil, s.gone()
	}
	buffer, n := make([]byte, 256), 0
	err := port.SetReadTimeout(max(0, wait))
	if err == nil {
		n, err = port.Read(buffer)
	}
	if err != nil {
		_ = s.Close() // it is broken already
		return nil, s.gone()
	}
	return buffer[:n], nil
}

// Discard drops what has come and not been read.
func (s *Serial) Discard() {
	if s.port != nil {
		_ = s.port.ResetInputBuffer() // the next Read finds a port that is broken
	}
}

// Close lets what was written leave, and closes the port.
func (s *Serial) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	port := s.port
	s.port = nil
	if port == nil {
		return nil
	}
	_ = port.Drain() // it fails on a port that is gone
	return port.Close()
}
