package eventlog

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

var start = time.Date(2026, 1, 1, 10, 0, 0, 0, time.UTC)

// write makes a log with a row each second.
func write(messages ...string) (text string) {
	for i, message := range messages {
		text += fmt.Sprintf("%q,\"EVSE\",%q,\"\"\n", start.Add(time.Duration(i)*time.Second).Format("2006-01-02T15:04:05.000Z"), message)
	}
	return text
}

func story(t *testing.T, text string) string {
	t.Helper()
	changes, err := Read(strings.NewReader(text))
	if err != nil || !Is([]byte(text)) {
		t.Fatalf("error %v", err)
	}
	var parts []string
	for _, c := range changes {
		parts = append(parts, fmt.Sprintf("%.0f %s", c.At.Sub(changes[0].At).Seconds(), strings.TrimPrefix(c.Reading.String(), "state ")))
	}
	return strings.Join(parts, "; ")
}

const (
	plugIn, fivePercent = "Session Started: EVConnected", "Set PWM On (5.000000074505806%) took 0 ms"
	toEF, fromEF        = "Event BCDtoEF", "Event EFtoBCD"
	stop, end           = "Event CarRequestedStopPower", "Session Finished"
	opening             = "0 A, steady; 0 B, steady; 1 B, 5 %; "
)

func TestRowsBecomeReadings(t *testing.T) {
	for want, messages := range map[string][]string{
		"2 C, 5 %; 3 B, 5 %; 4 B, steady; 5 A, steady; 6 unknown": {"Event CarRequestedPower", stop, "Set PWM Off", "Event CarUnplugged", end},
		"2 E; 4 B; 5 B, 53.33 %; 6 unknown":                       {toEF, stop, fromEF, "Set PWM On (53.33333611488342%)", end},
		"2 F; 4 B, 5 %; 7 unknown":                                {"Set PWM F", toEF, fivePercent, stop, fromEF, end},
		// The log leaves out a change, so what it said before does not count.
		"1 unknown; 2 B, 5 %; 3 unknown": {fromEF, end},
		"2 E; 2 unknown; 3 C; 4 unknown": {toEF, "Event CarRequestedPower", end},
		"2 E; 2 unknown":                 {toEF, "SLAC MATCHING", end},
	} {
		if got := story(t, write(slices.Concat([]string{plugIn, fivePercent}, messages)...)); got != opening+want {
			t.Errorf("%q\n got %s\nwant %s", messages, got, opening+want)
		}
	}
	if got := story(t, write("Session Started: Authorized", "Set PWM Off", "Event CarPluggedIn", fivePercent, end)); got != opening+"2 unknown" {
		t.Errorf("authorised first: %s", got)
	}
}

func TestLogsAsTheyArePassedOn(t *testing.T) {
	text := write(plugIn, fivePercent, "V2G SessionSetupReq", end)
	for name, changed := range map[string]string{
		"a message over several lines": strings.Replace(text, `Req",""`, "Req\",\"{\n \"Event CarUnplugged\": 1,\n\"2\",\"x\"\n}\"", 1),
		"from a spreadsheet":           "\ufeffTime;Who;What\r\n" + strings.NewReplacer(`"`, "", ",", ";", "\n", "\r\n", "(5.", "(5,").Replace(text),
		"an excerpt":                   string(testenv.Must(Excerpt(strings.NewReader(text)))),
	} {
		if got := story(t, changed); got != opening+"3 unknown" {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"Time,CP\n0,9\n": "no event log",
		`"01/02/2026 10:00","EVSE","Set PWM Off",""`: "line 1: the time",
		write(plugIn, end) + write(plugIn):           "line 3: the time goes back by 1s",
		strings.Repeat("x", maxLine):                 "line 1 is longer than the limit",
		strings.Repeat(write(stop), maxRows+1):       "more than the limit of 10000 rows",
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v, want %q", text, err, want)
		}
	}
}

func TestARealLog(t *testing.T) {
	text := testenv.Must(os.ReadFile(filepath.Join(testenv.Shared(t, "field/everest"), "ioniq5", "eventlog.csv")))
	const want = "0 A, steady; 0 B, steady; 0 B, 5 %; 0 unknown; 1 B, 5 %; 20 E; 20 A, steady; 20 unknown"
	if got := story(t, string(text)); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(write(plugIn, fivePercent, toEF, stop, fromEF, "Set PWM F", "Set PWM Off", "SLAC MATCHING", "Event CarUnplugged"))
	f.Add(write(fromEF, "Set PWM On (0%)", "Event CarRequestedPower"))
	f.Fuzz(func(t *testing.T, text string) {
		changes, err := Read(strings.NewReader(text))
		if err != nil {
			return
		}
		if n := len(changes); n > 0 && changes[n-1].Reading != unknown || !slices.IsSortedFunc(changes, func(a, b Change) int { return a.At.Compare(b.At) }) {
			t.Fatal(changes)
		}
		again, err := Read(bytes.NewReader(testenv.Must(Excerpt(strings.NewReader(text)))))
		if err != nil || !slices.EqualFunc(changes, again, func(a, b Change) bool { return a.At.Equal(b.At) && a.Reading == b.Reading }) {
			t.Fatalf("%v, but from its excerpt %v, error %v", changes, again, err)
		}
	})
}
