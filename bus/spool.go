package bus

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

// spool is a queue of messages on disk, a file each, named by number and topic.
type spool struct {
	dir   string
	files []string
	next  int
}

func openSpool(dir string) (*spool, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("spool: %w", err)
	}
	s := &spool{dir: dir}
	for _, e := range entries {
		number, topic, _ := strings.Cut(e.Name(), ".")
		if n, err := strconv.Atoi(number); err == nil && (Topic(topic) == Opening || Topic(topic) == Events) {
			s.files, s.next = append(s.files, e.Name()), n+1
		}
	}
	return s, nil
}

func (s *spool) empty() bool { return s == nil || len(s.files) == 0 }

// push returns when the message would survive a power cut. A file has its name only once it is whole.
func (s *spool) push(topic Topic, message []byte) error {
	name, draft := fmt.Sprintf("%012d.%s", s.next, topic), filepath.Join(s.dir, "draft")
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err == nil {
		_, err = f.Write(message)
		err = errors.Join(err, f.Sync(), f.Close())
	}
	if err == nil {
		err = os.Rename(draft, filepath.Join(s.dir, name))
	}
	if err == nil {
		err = syncDir(s.dir)
	}
	if err != nil {
		return fmt.Errorf("spool: %w", err)
	}
	s.files, s.next = append(s.files, name), s.next+1
	return nil
}

func (s *spool) peek() (Topic, []byte, error) {
	message, err := os.ReadFile(filepath.Join(s.dir, s.files[0]))
	return Topic(filepath.Ext(s.files[0])[1:]), message, err
}

func (s *spool) pop() error {
	name := s.files[0]
	s.files = s.files[1:]
	return os.Remove(filepath.Join(s.dir, name))
}

func syncDir(path string) error {
	if runtime.GOOS == "windows" { // Windows cannot sync a folder, and does not need to
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
