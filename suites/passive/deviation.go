package passive

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

const (
	maxDeviations = 128 // in a connection
	maxCited      = 64  // frames in one deviation
)

// deviation is a finding that did not pass, with those like it.
type deviation struct {
	judge.Deviation
	like likeness
	// beyond is how far its interval is out of bounds, in ms; it is negative inside them.
	beyond float64
	// least and most are the range of the intervals.
	least, most float64
}

// likeness is what findings must share to be folded into one.
type likeness struct {
	what     string
	side     judge.Side
	verdict  judge.Verdict
	nearMin  bool // of a limit's two bounds, the lower is the nearer
	marginal bool
}

// deviations folds the findings that did not pass. effect, which may be nil, tells what a fail led to.
func (ac *attemptChecker) deviations(effect func(*flagged) judge.Effect) (folded []deviation) {
	for i := range ac.flagged {
		flag := &ac.flagged[i]
		f := &ac.findings[flag.index]
		d := deviation{Deviation: judge.Deviation{Finding: *f, Count: 1}}
		d.like = likeness{what: flag.check.what, side: f.Side, verdict: f.Verdict}
		if f.Verdict == judge.Fail && effect != nil {
			d.Effect = effect(flag)
		}
		switch {
		case strings.HasSuffix(f.Message, noTimes):
			d.like = likeness{what: noTimes}
		case f.Timing != nil && f.Measured != nil:
			d.measure()
		}
		folded = fold(folded, d)
	}
	return folded
}

func (d *deviation) measure() {
	below, above := math.Inf(-1), math.Inf(-1)
	if d.Min != nil {
		below = *d.Min - *d.Measured
	}
	if d.Max != nil {
		above = *d.Measured - *d.Max
	}
	d.beyond, d.least, d.most = max(below, above), *d.Measured, *d.Measured
	d.like.marginal = strings.HasSuffix(d.Message, marginal)
	d.like.nearMin = below > above && (d.like.marginal && !d.coarse() || d.Verdict == judge.Fail)
}

// coarse reports whether the uncertainty is too large for "on the limit" to mean much.
func (d *deviation) coarse() bool { return d.Uncertainty > *d.Measured/10 }

// fold adds a deviation to a list. Of those alike, the one furthest out of bounds stands for all, and else the first.
func fold(list []deviation, d deviation) []deviation {
	i := slices.IndexFunc(list, func(known deviation) bool { return known.like == d.like })
	if i < 0 {
		if len(list) == maxDeviations {
			return list
		}
		return append(list, d)
	}
	known := list[i]
	if d.beyond > known.beyond {
		list[i] = d
	}
	all := &list[i]
	all.Count, all.least, all.most = known.Count+d.Count, min(known.least, d.least), max(known.most, d.most)
	all.Frames = slices.Concat(known.Frames, d.Frames)
	slices.Sort(all.Frames)
	all.Frames = slices.Compact(all.Frames)
	if n := len(all.Frames); n > maxCited {
		all.Frames = append(all.Frames[:maxCited-1], all.Frames[n-1])
	}
	// A peer that once went on has shown that it tolerates this.
	all.Effect = cmp.Or(known.Effect, d.Effect)
	if d.Effect == judge.Tolerated {
		all.Effect = judge.Tolerated
	}
	return list
}

// publish gives the deviations as users see them: what stopped an attempt first, then the other fails.
func publish(list []deviation) []judge.Deviation {
	published := make([]judge.Deviation, len(list))
	for i := range list {
		d := &list[i]
		published[i] = d.Deviation
		if d.like.marginal {
			published[i].Message = d.onTheLimit()
		}
		if d.Frames == nil {
			published[i].Frames = []int{}
		}
	}
	rank := func(d judge.Deviation) int {
		if d.Effect == judge.Stopped {
			return 2 * int(judge.Error)
		}
		return int(d.Verdict)
	}
	slices.SortStableFunc(published, func(a, b judge.Deviation) int { return rank(b) - rank(a) })
	return published
}

// onTheLimit words intervals that are too near a bound to be judged, and says what precision would decide them.
func (d *deviation) onTheLimit() string {
	span := func(ms float64) string { return judge.Span(time.Duration(math.Round(ms * float64(time.Millisecond)))) }
	measured := span(d.least)
	if d.most > d.least {
		measured += " to " + span(d.most)
	}
	if d.coarse() {
		return fmt.Sprintf("%s: %s, which a recording good to ±%s is too coarse to judge", d.like.what, measured, span(d.Uncertainty))
	}
	bound, limit := "maximum", d.Max
	if d.like.nearMin {
		bound, limit = "minimum", d.Min
	}
	// The interval that is furthest out decides a fail; if none is out, the nearest decides a pass.
	precision := span(max(math.Abs(d.beyond)-0.001, 0.001))
	return fmt.Sprintf("%s sits on the limit: %s against a %s of %s; the recording is good to ±%s, and an uncertainty of ±%s would decide it",
		d.like.what, measured, bound, span(*limit), span(d.Uncertainty), precision)
}
