package report

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	firstCase  = "TC_SECC_CMN_VTB_CmSlacParm_001"
	secondCase = "TC_SECC_CMN_VTB_CmSlacParm_002"
	start      = int64(1e18)
)

// suiteReport is the report of a run that planned two cases, and has an outcome for the first.
func suiteReport(t *testing.T, o judge.Outcome, events ...event.Event) *Report {
	t.Helper()
	o.Subject, o.From, o.To = firstCase, start, start+int64(time.Second)
	run := store.Run{ID: "r1", Ended: true, Overrides: []string{"TP_match_response.max=0.25"}, Info: event.Info{
		Mode: event.ModeSuite, SUT: event.SECC, Cases: []string{firstCase, secondCase}, Graceful: true,
		Profile: map[string]string{"LAB_SignalCalibrated": "true", "par_SECC_waitForNextTC": "0.5"},
	}}
	r, err := build(run, sourceOf(o, events...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func allFormats(t *testing.T, r *Report) map[string]string {
	t.Helper()
	texts := map[string]string{}
	one := Set{Reports: []*Report{r}}
	for name, write := range map[string]func(io.Writer) error{
		"html": one.WriteHTML, "junit": one.WriteJUnit, "csv": one.WriteCSV, "json": one.WriteJSON,
		"text": func(w io.Writer) error { return r.WriteText(w, true) },
	} {
		var b strings.Builder
		if err := write(&b); err != nil {
			t.Fatal(name, err)
		}
		texts[name] = b.String()
	}
	return texts
}

func TestEveryFormatQualifiesAPass(t *testing.T) {
	deviation := func(rule string) []judge.Finding {
		return []judge.Finding{{Rule: rule, Verdict: judge.Fail, Side: judge.EVSE, Message: "about " + rule, Time: start}}
	}
	r := suiteReport(t, judge.Outcome{Verdict: judge.Pass, Tolerated: deviation("overlooked"), Advisories: deviation("advised"), Assumptions: []string{"taken on trust"}})
	if r.Verdict != judge.Inconc || !r.Cases[0].Graceful || !r.SignalCalibrated {
		t.Errorf("got %+v", r)
	}
	for format, text := range allFormats(t, r) {
		wanted := []string{"about overlooked", "tolerated", "about advised", "taken on trust", secondCase, "TP_match_response.max", "par_SECC_waitForNextTC"}
		if format != "csv" {
			wanted = append(wanted, "graceful", "LAB_SignalCalibrated")
		}
		for _, want := range wanted {
			if !strings.Contains(text, want) {
				t.Errorf("%s lacks %q", format, want)
			}
		}
	}
}

func TestARequirementWithACaseThatNeverRanIsNoPass(t *testing.T) {
	seen := map[judge.Verdict]bool{}
	for _, q := range suiteReport(t, judge.Outcome{Verdict: judge.Pass}).Requirements {
		seen[q.Verdict] = true
		if whole := len(q.By) > 0 && len(q.NotRun) == 0; whole != (q.Verdict == judge.Pass) {
			t.Errorf("got %+v", q)
		}
	}
	if !seen[judge.Inconc] || !seen[0] {
		t.Errorf("want requirements that are half tested and not tested, got %v", seen)
	}
}

func TestKeysAreMaskedWhereverTheyStand(t *testing.T) {
	sent, set, awaited := mme.Key([]byte("0123456789abcdef")), mme.Key([]byte("fedcba9876543210")), mme.Key([]byte("ABCDEFGHIJKLMNOP"))
	text := func(k mme.Key) string { return hex.EncodeToString(k[:]) }
	leaky := mme.New(mme.SlacMatchCnf, mme.MAC{2}, mme.MAC{4}, mme.NMK.Is(sent), mme.EVSEID.Is(set[:]))
	wrong := func(field, expected, observed string) judge.Finding {
		return judge.Finding{Rule: "CM_SLAC_MATCH.CNF/" + field, Verdict: judge.Fail, Frames: []int{1},
			Expected: expected, Observed: observed, Message: "expected " + expected + ", observed " + observed}
	}
	findings := []judge.Finding{wrong("nmk", text(awaited), text(sent)), wrong("evse_id", strings.Repeat("0", 34), text(set)+"00")}
	r := suiteReport(t, judge.Outcome{Verdict: judge.Fail, Reason: findings[0].Message, Findings: findings, Advisories: findings, Tolerated: findings},
		event.Event{Kind: event.KindFrame, Time: start, Frame: event.Frame{Data: leaky.Bytes(), Number: 1}},
		event.Event{Kind: event.KindStep, Time: start, Step: &event.Step{Op: event.OpSetKey, Data: set[:], Error: "refused " + text(set)}},
		event.Event{Kind: event.KindNote, Note: "key " + strings.ToUpper(text(sent))})
	for format, output := range allFormats(t, r) {
		for _, key := range []mme.Key{sent, set, awaited} {
			if strings.Contains(strings.ToLower(output), text(key)[:12]) || bytes.Contains([]byte(output), key[:]) {
				t.Errorf("%s shows the key %x", format, key)
			}
		}
		if !strings.Contains(output, masked) || !strings.Contains(output, strings.Repeat("0", 34)) {
			t.Errorf("%s lacks the mask, or masks what is no key", format)
		}
	}
}

func TestCellsAreNoFormulas(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A1": "'@A1", "  =1": "'  =1", "\t=1": `\t=1`, "\r=1": `\r=1`,
		"a;=1": "a;'=1", `a;"=1`: `a;'"=1`, "＝1": "'＝1", "firmware=1.2-rc": "firmware=1.2-rc",
	} {
		if got := term.Cells(text)[0]; got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestJSONThatIsWrittenInPiecesIsWholeAndIndented(t *testing.T) {
	r := suiteReport(t, judge.Outcome{Verdict: judge.Fail, Findings: []judge.Finding{{Rule: "wrong", Verdict: judge.Fail}}})
	r.Device, r.Labels["cases"] = "\n  \"cases\": [", "[" // these look like the place of a list
	r.Connections = []*Connection{{Connection: new(judge.Connection)}, {Connection: new(judge.Connection)}}
	var text, compact, indented bytes.Buffer
	var got struct{ Reports []Report }
	err := Set{Reports: []*Report{r, r}, Many: true}.WriteJSON(&text)
	if err := errors.Join(err, json.Unmarshal(text.Bytes(), &got), json.Compact(&compact, text.Bytes()), json.Indent(&indented, compact.Bytes(), "", "  ")); err != nil {
		t.Fatal(err)
	}
	if indented.String()+"\n" != text.String() || len(got.Reports) != 2 {
		t.Fatalf("got %s", &text)
	}
	for _, back := range got.Reports {
		if back.Device != r.Device || len(back.Cases) != 1 || len(back.Cases[0].Findings) != 1 || len(back.Connections) != 2 {
			t.Errorf("got %+v", back)
		}
	}
}

func TestTheCoverSaysWhatIsTakenOnTrustOfTheModem(t *testing.T) {
	r, err := build(store.Run{Info: event.Info{
		Mode: event.ModeSuite, SUT: event.SECC, Profile: map[string]string{"LAB_LineChecked": "true"},
		Bench: event.Bench{Modem: "emulated", Model: "qca7420", ModemFault: "wrong-role", ModemRestart: 3 * time.Second, ModemLag: 500 * time.Millisecond},
	}}, sourceOf(judge.Outcome{Subject: firstCase, Verdict: judge.Pass}))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"imitates qca7420 and the fault wrong-role", "3 s to restart and 500 ms to show a link", "declared to reach the device"} {
		if cover := fmt.Sprint(r.cover()); !strings.Contains(cover, want) {
			t.Errorf("%s lacks %q", cover, want)
		}
	}
}
