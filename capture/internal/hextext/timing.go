package hextext

import "time"

const (
	// latest is the last time that a pcap file can hold.
	latest = (1<<32 - 1) * time.Second
	// lookAhead is how many packets may wait until it is clear what their stamps mean.
	lookAhead = 64
)

// meaning is how the stamps of a text are to be read.
type meaning uint8

const (
	undecided meaning = iota
	asWritten
	asGaps // each counts from the packet before
	unusable
)

// timing turns the stamps of a text into times.
type timing struct {
	meaning meaning
	last    stamp
	now     time.Duration
	days    time.Duration
}

// inDoubt reports whether a text's first stamp can be read in more than one way. tcpdump's -ttt and -ttttt look
// the same, and so do tshark's relative times and gaps.
func (p *Packet) inDoubt() bool {
	if p.Logged {
		return p.stamp.kind == bareSeconds || p.stamp.kind == bareMillis
	}
	return p.stamp.kind != dated && p.stamp.at < time.Hour
}

// decide settles what the stamps mean, from the first packets. It returns a warning or "".
func (t *timing) decide(packets []Packet) string {
	var first *Packet
	var steps []time.Duration
	var previous time.Duration
	for i := range packets {
		if p := &packets[i]; p.stamp.kind != noStamp {
			if first == nil {
				first = p
			} else {
				steps = append(steps, p.stamp.at-previous)
			}
			previous = p.stamp.at
		}
	}
	count := func(from, to time.Duration) (n int) {
		for _, step := range steps {
			if step >= from && step <= to {
				n++
			}
		}
		return n
	}
	t.meaning = asWritten
	switch n := len(steps); {
	case first == nil || !first.inDoubt() || n == 0:
	case first.Logged && (8*count(5*time.Millisecond, time.Second) < n || 4*count(5*time.Second, latest) > n):
		t.meaning = unusable
		return `the numbers before the frames have no unit, and do not fit the pace of a matching, so no timing is judged; write them as "1234 ms"`
	case first.stamp.kind == bareMillis:
		return "the numbers before the frames are taken for milliseconds"
	case first.Logged:
	case 5*count(-latest, -1) >= n: // gaps shrink about every other time
		t.meaning = asGaps
	case n > 1 && first.stamp.at == 0 && (n < 5 || 2*count(1, latest) <= n):
		t.meaning = unusable
		return "the times may count from the first packet or from the one before, so no timing is judged; print them with tcpdump -tt or tshark -t e"
	}
	return ""
}

// place gives a packet its time, if it has one.
func (t *timing) place(p *Packet) {
	s := p.stamp
	if s.kind == noStamp || t.meaning == unusable {
		return
	}
	if s.kind == clock && t.last.kind == clock && t.last.at-s.at > 12*time.Hour {
		t.days = min(t.days+24*time.Hour, latest)
	}
	t.last = s
	if t.meaning == asGaps {
		t.now += s.at
	} else {
		t.now = t.days + s.at
	}
	t.now = min(max(t.now, 0), latest)
	p.Time, p.Tick = int64(t.now), s.tick
}
