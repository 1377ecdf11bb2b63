package emulated

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Model is a real modem for the tester's to imitate, and what is wrong with its set-up.
// The zero value is an ideal modem. The device's modem is always ideal.
type Model struct {
	Name, Fault string
}

// The makers whose own requests a model answers.
const (
	qualcomm = "qualcomm"
	lumissil = "lumissil"
)

// The faults. With either, the modem answers its host and passes nothing over the line.
const (
	wrongRole  = "wrong-role"
	notCoupled = "not-coupled"
)

// traits is how a model behaves. docs/modems.md says which figures are recorded and which are assumed.
type traits struct {
	maker    string // "" answers the requests of both
	firmware string
	chip     byte

	// From restartAfter past a new key, it neither answers nor passes anything for restartFor.
	restartAfter, restartFor time.Duration
	join                     time.Duration // from sharing a key to having a link
	lag                      time.Duration // for which it still reports a link that its peer has left
	emptyProfiles            bool
}

var ideal = traits{firmware: "MAC-QCA7000-emulated", chip: 0x22, join: 300 * time.Millisecond}

var models = map[string]traits{
	"": ideal,
	"qca7000": {maker: qualcomm, firmware: ideal.firmware, chip: ideal.chip,
		restartFor: 2 * time.Second, join: 2200 * time.Millisecond, lag: time.Second},
	"qca7420": {maker: qualcomm, firmware: "MAC-QCA7420-emulated", chip: 0x20,
		restartAfter: 3 * time.Second, restartFor: 3 * time.Second, join: 6500 * time.Millisecond, lag: time.Second, emptyProfiles: true},
	lumissil: {maker: lumissil, join: 1500 * time.Millisecond, lag: time.Second},
}

// ParseModel reads the name of a model, of a fault, or of both with a comma between.
func ParseModel(text string) (m Model, err error) {
	named := false
	for word := range strings.SplitSeq(strings.ToLower(text), ",") {
		word = strings.TrimSpace(word)
		_, isModel := models[word]
		switch {
		case !named && word == "ideal":
			named = true
		case !named && isModel && word != "":
			m.Name, named = word, true
		case m.Fault == "" && (word == wrongRole || word == notCoupled):
			m.Fault = word
		default:
			return Model{}, fmt.Errorf("takes a model (ideal, qca7000, qca7420, lumissil), a fault (%s, %s) or one of each, not %.80q", wrongRole, notCoupled, text)
		}
	}
	return m, nil
}

// Maker says whose requests the model answers: "qualcomm", "lumissil", or "" for both.
func (m Model) Maker() string { return models[m.Name].maker }

// Imitate makes the tester's modem behave as a model that is meant for one end of the cable.
func (p *Pair) Imitate(m Model, end hal.End) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tester.traits, p.faulty = models[m.Name], m.Fault != ""
	p.tester.role = roleVehicle
	if (end == hal.Charger) != (m.Fault == wrongRole) {
		p.tester.role = roleCharger
	}
}

// takeKey gives one of the modems a key.
func (p *Pair) takeKey(s *station, key mme.Key) {
	if key == s.key {
		return
	}
	wasLinked, now := p.linked(), p.clock.Now()
	s.key, s.ampMap, p.keyedAt = key, nil, now
	if s == &p.device {
		if wasLinked {
			p.staleUntil = now.Add(p.tester.lag)
		}
		return
	}
	p.staleUntil = time.Time{}
	if s.restartFor > 0 {
		p.restarts = slices.DeleteFunc(p.restarts, func(start time.Time) bool { return now.Sub(start) >= s.restartFor })
		p.restarts = append(p.restarts, now.Add(s.restartAfter))
	}
}

// restarting reports whether the tester's modem is out of action.
func (p *Pair) restarting() bool {
	return slices.ContainsFunc(p.restarts, func(start time.Time) bool {
		since := p.clock.Now().Sub(start)
		return since >= 0 && since < p.tester.restartFor
	})
}

// carries reports whether the line carries anything at all.
func (p *Pair) carries() bool { return !p.faulty && !p.restarting() }

func (p *Pair) linked() bool {
	return p.tester.key == p.device.key && p.tester.key != mme.Key{} && p.clock.Now().Sub(p.keyedAt) >= p.tester.join && p.carries()
}

// seesLink reports whether a modem believes that it has a link.
func (p *Pair) seesLink(s *station) bool {
	return p.linked() || s.lag > 0 && p.clock.Now().Before(p.staleUntil)
}

// understands reports whether a modem knows a request. A model knows only its own maker's, and Lumissil's only in that maker's form.
func (s *station) understands(req mme.Frame) bool {
	const firstVendorType, lumissilRange = 0xa000, 0xac
	switch {
	case s.maker == "" || req.Type < firstVendorType:
		return true
	case s.maker == lumissil:
		return req.Type>>8 == lumissilRange && req.Version == 1 && strings.HasPrefix(string(req.Body), lumissilOUI+"\x01\x00")
	}
	return req.Type>>8 != lumissilRange
}
