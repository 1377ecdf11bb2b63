package pcapng

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const start = 1_700_000_000_123_456_789

var (
	car     = mme.MAC{2, 1, 1, 1, 1, 1}
	request = mme.New(mme.SlacParmReq, car, mme.Broadcast).Bytes()
)

func frameAt(source string, ms int64, f event.Frame) event.Event {
	return event.Event{Source: source, Time: start + ms*1e6, Kind: event.KindFrame, Frame: f}
}

// roundTrip numbers some events, writes them and reads the file.
func roundTrip(t *testing.T, comments *Comments, events ...event.Event) (file []byte, read []event.Event) {
	t.Helper()
	seq := map[string]uint64{}
	for i := range events {
		seq[events[i].Source]++
		events[i].Seq = seq[events[i].Source]
	}
	var out bytes.Buffer
	if _, err := Write(&out, trace.Of(events), comments, nil); err != nil {
		t.Fatal(err)
	}
	_, err := capture.Read(bytes.NewReader(out.Bytes()), capture.Options{}, func(e event.Event) error {
		read = append(read, e)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), read
}

func TestFramesComeBackAsTheyWere(t *testing.T) {
	cooked := []event.Frame{
		{Data: slices.Concat(make([]byte, 6), request[6:]), Direction: event.Out, NoDestination: true},
		{Data: slices.Concat(make([]byte, 6), request[6:25]), Direction: event.In, NoDestination: true, Cut: 35},
		{Data: request, Direction: event.In},
	}
	plain := []event.Frame{
		{Data: request},
		{Data: request[:25], Cut: 35, Direction: event.Out},
		{Data: slices.Concat(request[:12], []byte{0x81, 0, 0, 7}, request[12:]), Direction: event.In},
	}
	for name, frames := range map[string][]event.Frame{"plain": plain, "cooked": cooked, "mixed": slices.Concat(cooked, plain)} {
		var events []event.Event
		for i, f := range frames {
			f.Number = i + 1
			events = append(events, frameAt("file", int64(i), f))
		}
		file, read := roundTrip(t, new(Comments), events...)
		for i, e := range events {
			if read[i].Time != e.Time || !reflect.DeepEqual(read[i].Frame, e.Frame) {
				t.Errorf("%s: wrote %+v\nread %+v", name, e, read[i])
			}
		}
		if both := bytes.Contains(file, []byte("cooked")) && bytes.Contains(file, []byte("\x09\x00slacjudge")); both != (name == "mixed") {
			t.Errorf("%s: two interfaces is %v", name, both)
		}
	}
}

func TestSourcesAreMergedOnTheReferenceClock(t *testing.T) {
	reading := pilot.Reading{State: pilot.B, Volts: 9, NoDuty: true, NoFrequency: true}
	_, read := roundTrip(t, new(Comments),
		frameAt("link", 0, event.Frame{Data: request}), frameAt("link#2", 20, event.Frame{Data: request}),
		event.Event{Source: "pilot", Kind: event.KindClock, Clock: &event.Clock{Host: "other", Offset: time.Hour}},
		event.Event{Source: "pilot", Time: start + 10e6 + int64(time.Hour), Kind: event.KindPilot, Pilot: &reading})
	msg, _ := mme.Parse(read[1].Frame.Data)
	if got, _ := msg.Pilot(); got != reading || read[1].Time != start+10e6 || read[2].Time != start+20e6 {
		t.Errorf("read %+v in %+v", got, read)
	}
}

func TestLossesStepsAndTheEndSurvive(t *testing.T) {
	f := event.Frame{Data: request}
	_, read := roundTrip(t, new(Comments),
		frameAt("link", 0, f), event.Event{Source: "link", Time: start + 5e6, Kind: event.KindLoss, Note: "overrun"}, frameAt("link", 10, f),
		event.Event{Source: "link", Time: start + 5e9, Kind: event.KindClock, Clock: &event.Clock{Step: 5 * time.Second}}, frameAt("link", 5000, f),
		event.Event{Source: "link", Time: start, Kind: event.KindClock, Clock: &event.Clock{Step: -5 * time.Second}}, frameAt("link", 0, f),
		event.Event{Source: "link", Time: start + 2e9, Kind: event.KindHeartbeat})
	var got []string
	for _, e := range read {
		got = append(got, string(e.Kind)+" "+time.Duration(e.Time-start).String())
	}
	want := "frame 0s, loss 5ms, frame 10ms, loss 10ms, frame 5s, heartbeat 5s, clock 0s, frame 0s, heartbeat 2s"
	if strings.Join(got, ", ") != want {
		t.Errorf("got %q", got)
	}
}

func TestCommentsAreCurrentSafeAndBounded(t *testing.T) {
	var comments Comments
	comments.Add(judge.Outcome{Subject: "case", Verdict: judge.Inconc, Reason: "superseded"})
	comments.Add(judge.Outcome{Subject: "case", Verdict: judge.Fail, Findings: []judge.Finding{
		{Rule: "long", Verdict: judge.Fail, Frames: []int{9}, Message: "\x1b" + strings.Repeat("é", 1<<16)},
		{Rule: "late", Verdict: judge.Fail, Time: start + 1e12, Message: "after the last packet"},
	}})
	file, read := roundTrip(t, &comments, frameAt("link", 0, event.Frame{Data: request, Number: 9}))
	for text, want := range map[string]bool{"superseded": false, "fail: case": true, `long: \x1bé`: true, "after the last packet": true} {
		if bytes.Contains(file, []byte(text)) != want {
			t.Errorf("%q in the file is not %v", text, want)
		}
	}
	if len(read) != 2 || read[0].Kind != event.KindFrame {
		t.Errorf("read %+v", read)
	}
}

func TestTriesThatOverlapAreWrittenOneAfterAnother(t *testing.T) {
	var events []event.Event
	var comments Comments
	const tries = 2 * maxPorts
	for n := range int64(tries) {
		id, suffix := fmt.Sprint("case", n, "."), event.TrySuffix(int(n+1))
		events = append(events,
			event.Event{Source: "stimulus" + suffix, Time: start + n*1e6, Kind: event.KindCase, Bound: &event.Bound{Case: id, Phase: event.Precondition}},
			frameAt("link"+suffix, 100+n, event.Frame{Data: request}), frameAt("link"+suffix, 200+n, event.Frame{Data: request}))
		comments.Add(judge.Outcome{Subject: id, Verdict: judge.Pass, From: start + n*1e6})
	}
	file, read := roundTrip(t, &comments, events...)
	read = slices.DeleteFunc(read, func(e event.Event) bool { return e.Kind != event.KindFrame })
	if len(read) != 2*tries || read[1].Time != start+200e6 || read[2].Time != start+101e6 {
		t.Fatalf("got %+v", read)
	}
	if at := bytes.Index(file, []byte("pass: case1.")); at < bytes.Index(file, []byte("a try of case1.")) || at > bytes.Index(file, []byte("a try of case2.")) {
		t.Error("a verdict is not at its own try")
	}
}
