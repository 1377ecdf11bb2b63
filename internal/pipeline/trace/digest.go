package trace

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"hash"
	"maps"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
)

// Digest is a SHA-256 of a run's evidence: its events, each source's in order. It leaves out the run's
// id, device, labels and path, which may be corrected without changing what was recorded.
// Of a capture it also leaves out the profile and the program, since judging the file again replaces those.
type Digest struct {
	sources map[string]hash.Hash
	err     error
}

// Add takes a source's next event.
func (d *Digest) Add(e event.Event) {
	e.Run = ""
	if e.Info != nil {
		e.Info = new(*e.Info)
		e.Info.Device, e.Info.Labels, e.Info.Path = "", nil, ""
		if e.Info.Mode == event.ModeImport {
			e.Info.Profile, e.Info.Program = nil, ""
		}
	}
	text, err := json.Marshal(e)
	if err != nil {
		d.err = err
	}
	if d.sources == nil {
		d.sources = map[string]hash.Hash{}
	}
	name := string([]rune(e.Source))
	if d.sources[name] == nil {
		d.sources[name] = sha256.New()
	}
	// A run file holds U+FFFD for each byte that is not UTF-8.
	d.sources[name].Write(bytes.ReplaceAll(text, []byte(`\ufffd`), []byte("\ufffd")))
}

// String gives the digest in hex. It is empty if there was no event, or one that JSON cannot hold.
func (d *Digest) String() string {
	if d.err != nil || d.sources == nil {
		return ""
	}
	whole := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(d.sources)) {
		whole.Write(d.sources[name].Sum(nil))
	}
	return hex.EncodeToString(whole.Sum(nil))
}
