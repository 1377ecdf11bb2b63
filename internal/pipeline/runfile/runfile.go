// Package runfile reads and writes a whole run as one file. docs/export.md describes the format.
package runfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/judge"
)

// Extension ends the name of a run file.
const Extension = ".slacrun"

const (
	// magic, with the version after it, is a frame that any Zstandard decoder skips.
	magic = "\x50\x2a\x4d\x18\x08\x00\x00\x00slacrun"
	// version changes only when an older reader would misread a file. New keys leave it alone.
	version = 1

	// SniffLen is how many bytes Is needs.
	SniffLen = len(magic)

	maxLine   = 4 << 20
	maxWindow = 8 << 20
)

// Is reports whether a file that begins so is a run file.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// Header says which run a run file holds, and how its verdicts came about.
type Header struct {
	Run     string `json:"run"`
	Program string `json:"program"`
	Suite   string `json:"suite"`
	// Overrides, each NAME=VALUE, were applied on top of the run's own profile.
	Overrides []string `json:"overrides,omitempty"`
}

// Verdict is what the exporting program made of a subject. An importer judges for itself, and compares.
type Verdict struct {
	Subject string        `json:"subject"`
	Verdict judge.Verdict `json:"verdict"`
}

// line has one part set. The header comes first, then the events, the verdicts and the end.
type line struct {
	Header  *Header      `json:"header,omitempty"`
	Event   *event.Event `json:"event,omitempty"`
	Verdict *Verdict     `json:"verdict,omitempty"`
	End     *end         `json:"end,omitempty"`
}

type end struct {
	Events   int `json:"events"`
	Verdicts int `json:"verdicts"`
	// Digest is that of the events. Files of the first release have none.
	Digest string `json:"digest,omitempty"`
}

// Write writes a run file. It refuses what a Reader would.
func Write(w io.Writer, header Header, events trace.Trace, verdicts []Verdict) error {
	if _, err := w.Write(append([]byte(magic), version)); err != nil {
		return err
	}
	packed, err := zstd.NewWriter(w, zstd.WithWindowSize(maxWindow), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return err
	}
	var rules rules
	put := func(l line) error {
		if err := rules.admit(&l); err != nil {
			return err
		}
		text, err := json.Marshal(l)
		if err == nil && len(text) >= maxLine {
			err = fmt.Errorf("it takes %d bytes, and the limit is %d", len(text), maxLine)
		}
		if err == nil {
			_, err = packed.Write(append(text, '\n'))
		}
		return err
	}
	if err := put(line{Header: &header}); err != nil {
		return err
	}
	err = events(func(e event.Event) error {
		if err := put(line{Event: &e}); err != nil {
			return fmt.Errorf("event %d of %s: %w", e.Seq, e.Source, err)
		}
		return nil
	})
	for i := 0; err == nil && i < len(verdicts); i++ {
		err = put(line{Verdict: &verdicts[i]})
	}
	if err == nil {
		err = put(line{End: &end{rules.count.Events, rules.count.Verdicts, rules.digest.String()}})
	}
	if err != nil {
		return err
	}
	return packed.Close()
}
