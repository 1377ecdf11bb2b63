package passive

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	// giveUp is the silence after which a vehicle's next request begins a new connection. Where a pilot
	// would show the plug being pulled it is doubled, to cover the charger's wait and its step through E or F.
	giveUp = 45 * time.Second
	// maxTries is how many attempts a connection holds before another begins.
	maxTries = 1000
)

// chain links an attempt with its neighbours in a connection. Attempts close in any order, but are added to their connection in order.
type chain struct {
	waits   bool        // for its predecessor to be added
	earlier *connection // the attempts before it
	next    *attempt    // the vehicle's next attempt, which continues the connection unless this one worked
	sealed  bool        // no later attempt continues it
	added   bool
	told    bool // a live capture has been given its connection
}

// connection sums up attempts in bounded memory.
type connection struct {
	subjects []string
	verdict  judge.Verdict
	first    try
	last     try
	// furthest is the first of the failed tries that got furthest, and furthestAt its number.
	furthest   try
	furthestAt int

	unanswered, requests int // tries that no charger answered, and their requests
	capturedAt           judge.Side
	chargers             []judge.Charger
	deviations           []deviation
	remarks              []string
}

func (c *connection) add(o *judge.Outcome, t *try) {
	c.subjects, c.verdict, c.last = append(c.subjects, o.Subject), max(c.verdict, o.Verdict), *t
	if len(c.subjects) == 1 {
		c.first = *t
	}
	if !t.worked() && (c.furthestAt == 0 || t.outranks(&c.furthest)) {
		c.furthest, c.furthestAt = *t, len(c.subjects)
	}
	if t.ending == judge.Unanswered || t.reached == parmReq {
		c.unanswered, c.requests = c.unanswered+1, c.requests+t.requests
	}
	if t.capturedAt != "" {
		c.capturedAt = t.capturedAt
	}
	for _, charger := range t.chargers {
		c.addCharger(charger)
	}
	for _, d := range t.deviations {
		c.deviations = fold(c.deviations, d)
	}
	if t.remarks != nil {
		c.remarks = t.remarks
	}
}

// addCharger keeps the latest attenuation of each charger, and the latest choice.
func (c *connection) addCharger(charger judge.Charger) {
	for i := range c.chargers {
		c.chargers[i].Chosen = c.chargers[i].Chosen && !charger.Chosen
	}
	i := slices.IndexFunc(c.chargers, func(known judge.Charger) bool { return known.EVSE == charger.EVSE })
	switch {
	case i < 0 && len(c.chargers) < maxEVSEs:
		c.chargers = append(c.chargers, charger)
	case i >= 0:
		known := &c.chargers[i]
		known.Chosen = known.Chosen || charger.Chosen
		if charger.Attenuation != nil {
			known.Attenuation = charger.Attenuation
		}
	}
}

// toldSoFar tells the connection as if it ended with an attempt that is still open.
func (a *attempt) toldSoFar() *judge.Connection {
	var c connection
	if a.earlier != nil {
		c = *a.earlier
		c.subjects, c.chargers, c.deviations = slices.Clone(c.subjects), slices.Clone(c.chargers), slices.Clone(c.deviations)
	}
	c.add(&a.outcome, &a.try)
	return c.tell()
}

// follow makes a new attempt the next in its vehicle's connection, if that is still undecided.
func (s *scorer) follow(a *attempt) {
	for _, previous := range slices.Backward(s.attempts) {
		if previous == a || previous.ev != a.ev || previous.stray {
			continue
		}
		if !previous.added && !previous.sealed && a.frames[0].clock < previous.givenUpAt() {
			previous.next, a.waits = a, true
		}
		return
	}
}

// givenUpAt is when the vehicle has given up, unless it has begun again.
func (a *attempt) givenUpAt() time.Duration {
	if a.pilot.known() {
		return a.last().clock + 2*giveUp
	}
	return a.last().clock + giveUp
}

// sealAll ends every connection with the attempts that it has.
func (s *scorer) sealAll() {
	for _, a := range s.attempts {
		a.sealed = true
	}
}

// connect adds each closed attempt to its connection, once it is known whether that goes on.
func (s *scorer) connect() {
	for _, a := range s.attempts {
		if !a.closed || a.added || a.waits {
			continue
		}
		switch {
		case a.next != nil && a.restartUndecided:
			// Whether the next attempt shows V2G traffic tells whether the capture would have shown this one's link.
			if !a.next.closed && !a.next.given && !a.sealed {
				continue
			}
			s.judgeClosed(a)
		case a.next == nil && !a.sealed && !a.stray && !a.try.worked() && s.now.clock < a.givenUpAt():
			s.due = min(s.due, a.givenUpAt())
			continue
		}
		s.addToConnection(a)
	}
}

func (s *scorer) addToConnection(a *attempt) {
	c := a.earlier
	if c == nil {
		c = new(connection)
	}
	c.add(&a.outcome, &a.try)
	a.added = true
	if a.next != nil {
		a.next.waits = false
		if !a.try.worked() && len(c.subjects) < maxTries {
			a.next.earlier = c
			return
		}
	}
	if !a.told {
		a.outcome.Connection, a.given = c.tell(), false
		s.showLive(a)
	}
}

// showEarly gives a live capture the verdict on a matched attempt that stays open, with its connection if the link has shown.
func (s *scorer) showEarly(a *attempt) {
	a.end = s.now
	s.judge(a)
	a.given = true
	if a.try.ending == judge.Linked {
		s.closeBefore(a)
		a.outcome.Connection, a.told = a.toldSoFar(), true
	}
	s.outcomes = append(s.outcomes, a.outcome)
	s.schedule(a)
}

// closeBefore closes the vehicle's earlier attempts, and adds them to their connection.
func (s *scorer) closeBefore(a *attempt) {
	for _, earlier := range s.attempts[:slices.Index(s.attempts, a)] {
		if earlier.ev == a.ev {
			s.close(earlier)
		}
	}
	s.connect()
}

// isStation reports whether an address can be that of one station.
func isStation(address mme.MAC) bool { return address != mme.MAC{} && address != mme.Broadcast }
