package bus

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Part is what one process records of a run. A run has one part, and one more each time it is resumed.
type Part struct {
	Run string
	N   int // from 1
}

// String gives "run.n", which is also how subjects spell it.
func (p Part) String() string { return p.Run + "." + strconv.Itoa(p.N) }

var partForm = regexp.MustCompile(`^([a-z0-9-]{1,64})\.([1-9][0-9]{0,5})$`)

// ParsePart reads the form of String.
func ParsePart(text string) (Part, error) {
	m := partForm.FindStringSubmatch(text)
	if m == nil {
		return Part{}, fmt.Errorf("%.80q does not name a part of a run", text)
	}
	n, err := strconv.Atoi(m[2])
	return Part{m[1], n}, err
}

// Topic is the last word of a subject, and says what its messages hold.
type Topic string

// The topics.
const (
	Opening  Topic = "open"     // the Batch that begins a part
	Events   Topic = "events"   // every other Batch
	Verdicts Topic = "verdicts" // what a judge found
	Stored   Topic = "stored"   // how far the archiver has committed
	Archive  Topic = "archive"  // which store the lab archives to; it belongs to no part
)

const logPrefix = "slacjudge.log."

// Filter selects messages of the log. What is left zero matches everything.
type Filter struct {
	Part  Part
	Topic Topic
}

func (f Filter) subject() string {
	switch {
	case f == Filter{}:
		return logPrefix + ">"
	case f.Topic == Archive:
		return logPrefix + string(Archive)
	}
	words := []string{f.Part.Run, strconv.Itoa(f.Part.N), string(f.Topic)}
	if f.Part.N == 0 {
		words[1] = ""
	}
	for i, w := range words {
		if w == "" {
			words[i] = "*"
		}
	}
	return logPrefix + strings.Join(words, ".")
}

func parseSubject(subject string) (Part, Topic, error) {
	rest := strings.TrimPrefix(subject, logPrefix)
	if rest == string(Archive) {
		return Part{}, Archive, nil
	}
	if i := strings.LastIndexByte(rest, '.'); i >= 0 {
		part, err := ParsePart(rest[:i])
		if topic := Topic(rest[i+1:]); err == nil && (topic == Opening || topic == Events || topic == Verdicts || topic == Stored) {
			return part, topic, nil
		}
	}
	return Part{}, "", fmt.Errorf("%.120q is not a subject of the log", subject)
}
