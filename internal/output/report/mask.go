package report

import (
	"bytes"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	masked    = "[masked]"
	keyDigits = 2 * len(mme.Key{})
)

// keys holds, in hex, the network keys that occur in a run.
type keys map[string]bool

func (k keys) learn(e event.Event) {
	data := e.Frame.Data
	if e.Step != nil {
		data = e.Step.Data
		if e.Step.Op == event.OpSetKey {
			k.add(data)
		}
	}
	if f, err := mme.Parse(data); err == nil {
		if key, ok := mme.NMK.Get(f); ok {
			k.add(key[:])
		}
	}
}

// add passes over a key of one repeated byte, which is no secret and would mask every run of zeros.
func (k keys) add(key []byte) {
	if len(key) > 0 && bytes.Count(key, key[:1]) < len(key) {
		k[hex.EncodeToString(key)] = true
	}
}

var longHex = regexp.MustCompile(`[0-9a-fA-F]{32,}`)

// hasLongHex is longHex.MatchString, which would take most of the time of a long report.
func hasLongHex(text string) bool {
	run := 0
	for i := 0; i < len(text) && run < keyDigits; i++ {
		run++
		if c := text[i]; (c < '0' || c > '9') && (c < 'a' || c > 'f') && (c < 'A' || c > 'F') {
			run = 0
		}
	}
	return run == keyDigits
}

// mask hides whatever has the form of a key, and the run's keys inside longer values.
func (k keys) mask(text string) string {
	if !hasLongHex(text) {
		return text
	}
	return longHex.ReplaceAllStringFunc(text, func(digits string) string {
		if len(digits) == keyDigits {
			return masked
		}
		return k.maskKnown(digits)
	})
}

// MaskKeys hides whatever has the form of a key.
func MaskKeys(text string) string { return keys(nil).mask(text) }

func (k keys) maskKnown(digits string) string {
	for i := 0; i+keyDigits <= len(digits); i++ {
		if k[strings.ToLower(digits[i:i+keyDigits])] {
			return digits[:i] + masked + k.maskKnown(digits[i+keyDigits:])
		}
	}
	return digits
}

func (k keys) maskAll(texts []string) []string {
	texts = OrEmpty(slices.Clone(texts))
	for i := range texts {
		texts[i] = k.mask(texts[i])
	}
	return texts
}

// maskFindings works in place, and leaves no list nil.
func (k keys) maskFindings(findings []judge.Finding) []judge.Finding {
	for i := range findings {
		f := &findings[i]
		f.Message, f.Expected, f.Observed = k.mask(f.Message), k.mask(f.Expected), k.mask(f.Observed)
		f.Requirements, f.Frames = OrEmpty(f.Requirements), OrEmpty(f.Frames)
	}
	return OrEmpty(findings)
}

// maskConnection works in place.
func (k keys) maskConnection(c *judge.Connection) {
	c.Story, c.Advice, c.Remarks = k.mask(c.Story), k.mask(c.Advice), k.maskAll(c.Remarks)
	for i, d := range c.Deviations {
		c.Deviations[i].Finding = k.maskFindings([]judge.Finding{d.Finding})[0]
	}
}

func (k keys) maskValue(v mme.Value) string {
	if v.Name() == mme.NMK.Name() {
		return masked
	}
	return k.maskKnown(v.String())
}
