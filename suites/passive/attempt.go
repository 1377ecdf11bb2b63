package passive

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The bounds on memory. Each is far above anything real.
const (
	maxAttempts = 256 // open at once
	maxFrames   = 512 // in one attempt, and as many pilot and link changes
	maxEVSEs    = 32  // in one attempt
)

// Copies of a frame, from a second VLAN, port or interface, follow it closely.
const (
	surelyCopy = time.Millisecond
	maybeCopy  = 10 * time.Millisecond
)

// attempt is what the trace holds of one matching process.
type attempt struct {
	subject string
	ev      mme.MAC
	run     mme.Run
	hasRun  bool
	evses   []mme.MAC // those that were heard

	recording *recording
	vehicle   *station

	frames  []frame
	count   [kinds]int
	first   [kinds]int // indexes into frames, where count is not 0
	latest  [kinds]int
	reached kind
	copies  int

	// What the charger's modem made of the sounds.
	profiles, emptyProfiles, vendorProfiles int
	// keysWhileAsked counts the keys that another host set just after a request that is still unanswered.
	keysWhileAsked int
	// flippedSources counts the frames whose source address had a flipped bit.
	flippedSources int

	// stray says that it is no matching, but a fault outside any: a broadcast to no vehicle, or a foreign key.
	stray      bool
	foreignKey mark // when the vehicle set the key of frames[0], which was for another

	before history
	pilot  pilotLog
	link   linkLog

	restart mark // the first frame of the vehicle's next attempt
	// restartUndecided says that it began again soon after the match, in a capture that may not show links.
	restartUndecided bool

	chargerBusy bool // one of its chargers has answered another vehicle meanwhile
	lost        bool // events are missing from the matching
	lostLater   bool // or from what followed
	overflow    string

	due     time.Duration
	end     mark // how far the trace had got when it was judged
	closed  bool
	given   bool // outcome has been handed out
	outcome judge.Outcome
	try     try
	chain
}

// history is what an attempt knows of the failed one just before it.
type history struct {
	last     mark // the vehicle's last frame in it, if this attempt is a restart
	began    mark // the first frame of the first in the series
	fresh    bool // the series began just after the pilot became usable
	requests int  // the unbroken run of CM_SLAC_PARM.REQ that this attempt continues
}

func (a *attempt) last() *frame { return &a.frames[len(a.frames)-1] }

// lastMark is the attempt's last event.
func (a *attempt) lastMark() *mark {
	if a.foreignKey.seen() {
		return &a.foreignKey
	}
	return &a.last().mark
}

// firstOf returns nil if there is none, as does lastOf.
func (a *attempt) firstOf(k kind) *frame {
	if a.count[k] == 0 {
		return nil
	}
	return &a.frames[a.first[k]]
}

func (a *attempt) lastOf(k kind) *frame {
	if a.count[k] == 0 {
		return nil
	}
	return &a.frames[a.latest[k]]
}

// find returns the first frame of a kind that a charger sent or was sent.
func (a *attempt) find(k kind, evse mme.MAC) *frame {
	for i := a.first[k]; a.count[k] > 0 && i <= a.latest[k]; i++ {
		if f := &a.frames[i]; f.kind == k && f.evse == evse {
			return f
		}
	}
	return nil
}

// lastFrom returns the last frame that a side sent.
func (a *attempt) lastFrom(side judge.Side) *frame {
	for i := len(a.frames) - 1; i >= 0; i-- {
		if a.frames[i].side == side {
			return &a.frames[i]
		}
	}
	return nil
}

// sounding returns the first start message or sound.
func (a *attempt) sounding() *frame {
	if f := a.firstOf(start); f != nil {
		return f
	}
	return a.firstOf(sound)
}

// chosen is the charger that the vehicle matched with or asked to, else the only one heard.
func (a *attempt) chosen() mme.MAC {
	for _, k := range [...]kind{matchCnf, matchReq} {
		if f := a.lastOf(k); f != nil {
			return f.evse
		}
	}
	if len(a.evses) == 1 {
		return a.evses[0]
	}
	return mme.MAC{}
}

// sideOf tells which end of the link a station is.
func (a *attempt) sideOf(station mme.MAC) (judge.Side, bool) {
	if station == a.ev {
		return judge.EV, true
	}
	return judge.EVSE, station == a.chosen() && station != mme.MAC{}
}

// foreign reports whether a frame carries another run's identifier.
func (a *attempt) foreign(f *frame) bool {
	return f.hasRun && a.hasRun && f.run != a.run && !f.runFlipped
}

// add keeps a frame, unless it is a copy.
func (a *attempt) add(f *frame) {
	if f.noDestination && f.side == judge.EV {
		f.evse = a.addressee(f)
	}
	for i := len(a.frames) - 1; i >= 0 && f.since(&a.frames[i].mark) < maybeCopy; i-- {
		if g := &a.frames[i]; g.epoch == f.epoch && f.repeats(g) {
			// Start messages are all alike, so only the whole attempt can tell a copy from the next one.
			f.doubtful = f.kind == start && f.tag == g.tag
			if !f.doubtful {
				a.copies++
				if f.tag == g.tag {
					g.copies++
				}
				return
			}
			break
		}
	}
	if len(a.frames) == maxFrames {
		a.overflow = tooManyFrames
		return
	}
	if f.side == judge.EVSE && !slices.Contains(a.evses, f.Src) {
		if len(a.evses) == maxEVSEs {
			a.overflow = tooManyEVSEs
			return
		}
		a.evses = append(a.evses, f.Src)
	}
	if !a.hasRun {
		a.run, a.hasRun = f.run, f.hasRun
	}
	a.frames = append(a.frames, *f)
	a.index(len(a.frames) - 1)
}

func (a *attempt) index(i int) {
	k := a.frames[i].kind
	if a.count[k] == 0 {
		a.first[k] = i
	}
	a.count[k]++
	a.latest[k], a.reached = i, max(a.reached, k)
}

// addressee works out which charger a vehicle's frame is for, where the capture lacks its destination.
func (a *attempt) addressee(f *frame) mme.MAC {
	switch f.kind {
	case matchReq:
		return mme.EVSEMAC.Of(f.Frame)
	case attenRsp:
		if g := a.lastOf(attenRsp); g != nil && f.since(&g.mark) <= surelyCopy && f.tag != g.tag {
			return g.evse
		}
		for i := range a.frames {
			if g := &a.frames[i]; g.kind == attenInd && a.find(attenRsp, g.evse) == nil {
				return g.evse
			}
		}
		if g := a.lastOf(attenInd); g != nil {
			return g.evse
		}
	}
	return mme.MAC{}
}

// startsAreDistinct reports whether start messages that follow each other closely are no copies:
// the attempt needs them for its count, and the capture doubles no other frame of the vehicle.
func (a *attempt) startsAreDistinct(l *limits) bool {
	doubtful := 0
	for i := range a.frames {
		f := &a.frames[i]
		if f.copies > 0 && f.side == judge.EV {
			return false
		}
		if f.doubtful {
			doubtful++
		}
	}
	switch doubtful {
	case 0:
		return true
	case 1: // it may be a copy beside a lost frame, unless the capture seems to lose and double nothing
		return a.count[start] == l.starts && a.count[sound] >= l.sounds && a.count[parmReq] > 0 && a.count[parmCnf] > 0 && a.copies == 0
	}
	return a.count[start] == doubtful+1 && a.count[parmReq]+a.count[sound] > 0
}

// resolveFrames drops the frames that the whole attempt shows to be copies, and works out which charger the others were for.
func (a *attempt) resolveFrames(l *limits) {
	if !a.startsAreDistinct(l) {
		a.frames = slices.DeleteFunc(a.frames, func(f frame) bool { return f.doubtful })
		a.count = [kinds]int{}
		for i := range a.frames {
			a.index(i)
		}
	}
	var validating mme.MAC
	for i := range a.frames {
		f := &a.frames[i]
		switch {
		case f.kind == validateCnf:
			validating = f.evse
		case f.unicast() || f.side != judge.EV || f.kind < attenRsp || f.kind > matchReq:
		case f.kind == validateReq && startsToggles(f) && validating != (mme.MAC{}):
			f.evse = validating
		case f.kind != attenRsp && i+1 < len(a.frames) && a.frames[i+1].kind == f.kind+1:
			f.evse = a.frames[i+1].evse
		case f.evse == (mme.MAC{}) && len(a.evses) == 1:
			f.evse = a.evses[0]
		}
	}
}

// deadline is when nothing more can belong to the attempt. A message that comes later begins another, and both are inconc.
func (a *attempt) deadline(l *limits) time.Duration {
	const (
		margin = 3 * time.Second
		// A late message must find its attempt still open, so a lowered limit shortens no wait.
		choiceWait, sessionWait = 12 * time.Second, time.Minute
	)
	last := a.last().clock
	switch {
	case a.count[matchCnf] == 0 && a.reached < attenInd:
		return last + margin + l.rate
	case a.count[matchCnf] == 0:
		return last + margin + max(choiceWait, l.sessionWait)
	case a.pilot.known():
		if end := a.pilot.lossAfter(a.firstOf(matchCnf)); end != nil {
			return max(last, end.clock) + margin + l.leave
		}
		return never
	case a.link.sdp.seen() && a.linkTraffic() != nil:
		return max(last, a.link.sdp.clock, a.linkTraffic().clock) + margin
	}
	return last + margin + max(sessionWait, l.firstSDP())
}

// linkDeadline is when a matched attempt has shown its link, or is overdue to.
func (a *attempt) linkDeadline(l *limits) time.Duration {
	if traffic := a.linkTraffic(); traffic != nil {
		return traffic.clock
	}
	return a.lastOf(matchCnf).clock + l.join + l.linkReady.Max
}
