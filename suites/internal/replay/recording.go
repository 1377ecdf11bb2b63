// Package replay plays one side of a recorded matching against a live device, and judges that device alone.
//
// The played side keeps what the recording shows of it: its messages byte for byte, their number, and its
// delays. Where the recording cannot show what it would do, it does what ISO 15118-3 asks.
//
// A played vehicle counts each delay from its own last message, or from the answer that it waited for. It sends every
// request, start message and sound even if the device answers at once, and stops where it stopped. If it began again
// within 9 s, that request follows. A played charger counts from the request, and for its report from the last sound,
// or from the first start message if it went by a timer. It takes up the vehicle's RunID, unless the recorded one sent
// a wrong one, and answers validation with "not required".
package replay

import (
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// message is a frame with its time.
type message struct {
	mme.Frame
	at     int64
	number int // in a live trace
}

func (m message) since(earlier message) time.Duration { return time.Duration(m.at - earlier.at) }

type messages []message

func (all messages) only(types ...mme.Type) messages {
	return slices.DeleteFunc(slices.Clone(all), func(m message) bool { return !slices.Contains(types, m.Type) })
}

// after and before part the messages at a time, which counts as before.
func (all messages) after(at int64) messages {
	return slices.DeleteFunc(slices.Clone(all), func(m message) bool { return m.at <= at })
}

func (all messages) before(at int64) messages {
	return slices.DeleteFunc(slices.Clone(all), func(m message) bool { return m.at > at })
}

func (all messages) last() message { return all[len(all)-1] }

// parties names a matching.
type parties struct {
	ev, evse mme.MAC
	run      mme.Run
}

// valid reports whether a message is whole, has the values that are prescribed, and belongs to the matching.
func (p parties) valid(m message) bool {
	own := []mme.Value{mme.RunID.Is(p.run), mme.ForwardingSTA.Is(p.ev), mme.SourceAddress.Is(p.ev), mme.PEVMAC.Is(p.ev), mme.EVSEMAC.Is(p.evse)}
	own = slices.DeleteFunc(own, func(v mme.Value) bool {
		_, has := m.Lookup(v)
		return !has
	})
	return m.Version == 1 && m.Missing() == 0 && m.Has(m.Type.Fixed()...) && m.Has(own...)
}

// recording is one attempt.
type recording struct {
	parties
	messages
	// restart is the request with which the vehicle began again, if it did.
	restart messages
}

// readRecording reports false unless the frames begin with a request and hold an answer.
func readRecording(r *event.Replay) (rec recording, ok bool) {
	if r == nil {
		return rec, false
	}
	wentOn := false
	for _, f := range r.Frames {
		msg, err := mme.Parse(f.Data)
		if err != nil {
			return rec, false
		}
		m := message{Frame: msg, at: int64(f.At)}
		if m.Type == mme.SlacParmReq && wentOn {
			rec.restart = messages{m}
			break
		}
		rec.messages = append(rec.messages, m)
		wentOn = wentOn || judge.Sender(m.Type) == judge.EV && m.Type != mme.SlacParmReq
	}
	answers := rec.only(mme.SlacParmCnf)
	if len(answers) == 0 || rec.messages[0].Type != mme.SlacParmReq {
		return rec, false
	}
	request := rec.only(mme.SlacParmReq).before(answers.last().at).last()
	rec.parties = parties{request.Src, answers[0].Src, mme.RunID.Of(request.Frame)}
	return rec, true
}

// shows reports whether the recording has a valid message of a type. If the reply to it is missing, that is the replier's habit.
func (r recording) shows(t mme.Type) bool { return slices.ContainsFunc(r.only(t), r.valid) }

// translate moves a message from the recorded matching into the live one. The addresses are replaced wherever they stand,
// so that a sender which puts one in the wrong field still does.
func (r recording) translate(msg mme.Frame, live parties) mme.Frame {
	run, hasRun := mme.RunID.Get(msg)
	addresses := strings.NewReplacer(string(r.ev[:]), string(live.ev[:]), string(r.evse[:]), string(live.evse[:]))
	if zero := (mme.MAC{}); r.ev != zero && r.evse != zero {
		msg.Body = []byte(addresses.Replace(string(msg.Body)))
	}
	switch {
	case hasRun && run == r.run:
		msg = msg.With(mme.RunID.Is(live.run))
	case hasRun && judge.Sender(msg.Type) == judge.EV: // the vehicle's own choice, which may hold its recorded address
		msg = msg.With(mme.RunID.Is(run))
	}
	src, dst := live.ev, live.evse
	if judge.Sender(msg.Type) == judge.EVSE {
		src, dst = dst, src
	}
	msg.Src = src
	if msg.Dst != mme.Broadcast {
		msg.Dst = dst
	}
	return msg
}
