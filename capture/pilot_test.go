package capture_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/capture"
)

// pilotCSV is 30 ms of state A, then 30 ms of state B at 5 %, then 60 ms of state C at 5 %.
func pilotCSV() string {
	var b strings.Builder
	b.WriteString("Time [s],CP [V]\n")
	for i := range 12_000 {
		volts := [...]int{12, 9, 6, 6}[i/3000]
		if i >= 3000 && i%100 >= 5 {
			volts = -12
		}
		fmt.Fprintf(&b, "%.5f,%d\n", float64(i)*1e-5, volts)
	}
	return b.String()
}

func TestPilotTraceIsMergedByTime(t *testing.T) {
	const (
		a, b, c = "(state A, steady)", "(state B, 5 %, 1000 Hz)", "(state C, 5 %, 1000 Hz)"
		unknown = "(state unknown)"
	)
	frames := pcap(record{data: arp}, record{at: 20 * ms, data: request}, record{at: 100 * ms, data: answer})
	stepped := pcap(record{data: request}, record{at: 40 * ms, data: arp}, record{at: -time.Second, data: answer})
	ids := map[string]bool{}
	for _, c := range []struct {
		file   []byte
		offset time.Duration
		want   string
	}{
		{frames, -35 * ms, "pilot -35ms " + a + ", pilot -5ms " + b + ", frame 2, pilot 25ms " + c + ", pilot 85ms " + unknown + ", frame 3, heartbeat 100ms"},
		{frames, 50 * ms, "frame 2, pilot 50ms " + a + ", pilot 80ms " + b + ", frame 3, " +
			"note the pilot trace is not judged after the capture's last packet, which leaves out 1 of its readings, heartbeat 100ms"},
		{frames, time.Minute, "frame 2, frame 3, note the whole pilot trace lies after the capture's last packet, and is not judged; check its offset, heartbeat 100ms"},
		{stepped, 5 * ms, "frame 1, pilot 5ms " + a + ", pilot 35ms " + b + ", heartbeat 40ms, " +
			"note the pilot trace is not judged after the capture's clock steps, which leaves out 1 of its readings, pilot 40ms " + unknown + ", clock -1.04s, frame 3, heartbeat -1s"},
	} {
		events, summary, err := tryRead(c.file, capture.Options{Pilot: strings.NewReader(pilotCSV()), PilotOffset: c.offset})
		if err != nil {
			t.Fatal(err)
		}
		wantStory(t, events, c.want)
		if want := strings.Count(c.want, "(state"); summary.Pilot != want || ids[summary.ID] {
			t.Errorf("%+v, want %d readings and a new ID", summary, want)
		}
		ids[summary.ID] = true
	}
}

func TestPilotReadingsCarryTheOffsetsUncertainty(t *testing.T) {
	with := func(text string) (time.Duration, string, error) {
		events, summary, err := tryRead(pcap(traffic...), capture.Options{Pilot: strings.NewReader(text), PilotOffset: -time.Second, PilotUncertainty: 40 * ms})
		if err != nil {
			return 0, "", err
		}
		return events[1].Uncertainty, summary.ID, nil
	}
	uncertainty, id, err := with(pilotCSV())
	if err != nil || uncertainty <= 40*ms || uncertainty > 42*ms {
		t.Errorf("%v, error %v", uncertainty, err)
	}
	if _, again, _ := with(strings.ReplaceAll(pilotCSV(), ",", ";")); again != id {
		t.Error("the same readings, saved another way, have another ID")
	}
	for text, want := range map[string]string{"words": "pilot trace: no row of numbers", pilotCSV() + "0,9\n": "pilot trace: line 12002"} {
		if _, _, err := with(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
}

// eventLog begins 2 s before the captures of these tests, at 22:13:20.
const eventLog = `"2023-11-14T22:13:18.000Z","EVSE","Session Started: EVConnected",""
"2023-11-14T22:13:19.000Z","EVSE","Set PWM On (5.000000074505806%)",""
"2023-11-14T22:13:20.050Z","CAR","Event CarRequestedPower",""
"2023-11-14T22:13:29.000Z","CAR","Event CarUnplugged",""
`

func TestAnEventLogIsAlignedByItsDates(t *testing.T) {
	file := pcap(record{data: request}, record{at: 100 * ms, data: answer})
	_, alone, _ := tryRead(file, capture.Options{})
	const unused = "frame 1, frame 2, note EVerest's eventlog.csv says nothing of the pilot during this capture, and is not used, heartbeat 100ms"
	for offset, want := range map[time.Duration]string{
		0: "note the pilot is read from EVerest's eventlog.csv, whose times count as right to within 500 ms, pilot -2s (state A, steady), pilot -2s (state B, steady), " +
			"pilot -1s (state B, 5 %), frame 1, pilot 50ms (state C, 5 %), frame 2, heartbeat 100ms",
		time.Minute:  unused,
		-time.Minute: unused,
	} {
		events, summary, err := tryRead(file, capture.Options{Pilot: strings.NewReader(eventLog), PilotOffset: offset})
		if err != nil {
			t.Fatal(err)
		}
		wantStory(t, events, want)
		if (summary.ID == alone.ID) != (want == unused) || want != unused && events[1].Uncertainty != 500*ms {
			t.Errorf("offset %v: %+v, %+v", offset, summary, events[1])
		}
	}
}

func TestATraceWithDatesIsAlignedByThem(t *testing.T) {
	file := pcap(record{data: request}, record{at: 100 * ms, data: answer})
	trace := func(from time.Duration, layout string) string {
		text := "Time [s],CP\n"
		for i := range 40 {
			at := clock(from + time.Duration(i/2)*ms + time.Duration(i%2)*50*time.Microsecond)
			text += fmt.Sprintf("%s,%d\n", at.In(time.FixedZone("", 7200)).Format(layout), 1-i%2)
		}
		return text
	}
	const pwm = " (state unknown, 5 %, 1000 Hz), "
	for text, want := range map[string]string{
		trace(30*ms, time.RFC3339Nano): "frame 1, pilot 30ms" + pwm + "pilot 50ms (state unknown), frame 2, heartbeat 100ms",
		trace(-time.Second, time.RFC3339Nano): "pilot -1s" + pwm + "pilot -980ms (state unknown), frame 1, frame 2, " +
			"note by its dates the whole pilot trace lies 981 ms before the capture's first packet; --pilot-offset moves it, heartbeat 100ms",
		trace(30*ms, "2006-01-02 15:04:05.000000"): "note the pilot trace's dates name no time zone, so its first sample counts as its time zero, " +
			"frame 1, pilot 0s" + pwm + "pilot 20ms (state unknown), frame 2, heartbeat 100ms",
	} {
		events, _, err := tryRead(file, capture.Options{Pilot: strings.NewReader(text)})
		if err != nil {
			t.Fatal(err)
		}
		wantStory(t, events, want)
	}
}

func TestAPilotTraceNeedsACaptureWithTimes(t *testing.T) {
	events, _, err := tryRead(fmt.Appendf(nil, "%x", request), capture.Options{Pilot: strings.NewReader(pilotCSV())})
	if err != nil || !strings.Contains(notes(events), "the pilot is not judged, because the capture has no times") {
		t.Errorf("%s, error %v", story(events), err)
	}
}
