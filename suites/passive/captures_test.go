package passive_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

func read(t *testing.T, name string) trace {
	t.Helper()
	file := testenv.Must(os.Open(filepath.Join(testenv.Shared(t, "captures"), name)))
	defer file.Close()
	var events trace
	testenv.Must(capture.Read(file, capture.Options{}, func(e event.Event) error {
		events = append(events, e)
		return nil
	}))
	return events
}

const gapRule = "TP_EV_batch_msg_interval"

// answers are the verdicts on real captures, model-labelled from their frames.
var answers = []struct{ glob, verdicts, failed, warning string }{
	{"bench/audi_slow_evse.pcap", "fail pass pass", "evse TP_match_response", ""},
	{"bench/coarse_clock.pcap", "inconc", "", "steps of about 10 ms"},
	{"bench/dc_pause_with_pilot.pcapng", "inconc", "", ""},
	{"bench/one_direction_only.pcapng", "inconc", "", "only one side, the charger"},
	{"bench/pilot_only.pcapng", "", "", "pilot readings but no SLAC"},
	{"bench/plc_utils_match.pcap", "fail", "ev CM_MNBC_SOUND.IND/length, ev C_EV_start_atten_char_inds, ev " + gapRule, ""},
	{"bench/taycan_wrong_runid.pcapng", "fail fail", "evse CM_SLAC_PARM.CNF/run_id", ""},
	{"bench/two_evses_vlan.pcapng", "fail", "ev TP_match_sequence", ""},
	{"bench/wrong_timeout_field.pcapng", "fail inconc", "ev CM_START_ATTEN_CHAR.IND/time_out, ev " + gapRule, "only one side"},
	{"cars/Audi/*", "pass", "", ""},
	{"cars/BYD/Atto3_153040.pcap", "fail fail", "ev " + gapRule, "cut short"},
	{"cars/BYD/Atto3_153150.pcap", "fail", "ev " + gapRule, "cut short"},
	{"cars/BYD/Atto3_153310.pcap", "inconc", "", "cut short"},
	{"cars/BYD/Atto3_dinspec-DC.pcap", "inconc inconc", "", ""},
	{"cars/BYD/Atto3_iso2-DC.pcap", "fail", "ev " + gapRule, ""},
	{"cars/Hyundai/Ioniq5_*", "inconc", "", ""},
	{"cars/Hyundai/Kona*", "fail inconc", "ev C_EV_match_retry", ""},
	{"cars/MG/*", "fail", "ev " + gapRule, ""},
	{"cars/Mercedes-Benz/*", "pass " + strings.Repeat("inconc ", 23) + "fail", "ev " + gapRule, "only one side, the vehicle"},
	{"cars/Opel/*[no2].pcap", "inconc", "", ""},
	{"cars/Opel/*_1.pcap", "inconc inconc", "", ""},
	{"cars/Opel/*_3.pcap", "inconc inconc", "", "cut short"},
	{"cars/Renault/*", "pass pass", "", "frame 5562"},
	{"cars/Seres/*", "fail", "ev CM_MNBC_SOUND.IND/count, ev " + gapRule, "cut short"},
	{"cars/Skoda/*", "pass", "", ""},
	{"cars/Tesla/*[0-9][0-9].pcap", "pass", "", ""},
	{"cars/Tesla/*model_y.pcap", "fail", "ev C_EV_match_retry", ""},
	{"cars/Tesla/*infy_0.pcap", "fail pass", "ev C_EV_match_retry", "only one side"},
	{"cars/VW/*[134].pcap", "pass", "", ""},
	{"cars/VW/*802.pcap", "pass", "", ""},
	{"cars/VW/*452.pcap", "pass", "", "cut short"},
	{"cars/VW/*539.pcap", "pass pass", "", ""},
}

func TestRealCaptures(t *testing.T) {
	root := testenv.Shared(t, "captures")
	var joined trace
	var verdicts []string
	for _, a := range answers {
		paths := testenv.Must(filepath.Glob(filepath.Join(root, a.glob)))
		if len(paths) == 0 {
			t.Errorf("%s names no file", a.glob)
		}
		for _, path := range paths {
			events := read(t, testenv.Must(filepath.Rel(root, path)))
			for _, j := range []judged{score(events), score(events.cooked())} {
				if j.verdicts() != a.verdicts || strings.Join(j.failed(), ", ") != a.failed || j.warns(a.warning) != (a.warning != "") {
					t.Errorf("%s: %v", path, j)
				}
			}
			joined, verdicts = append(joined, events...), append(verdicts, strings.Fields(a.verdicts)...)
		}
	}
	slices.Concat(joined, joined).judge().expect(t, strings.Join(slices.Concat(verdicts, verdicts), " "))
}

func TestRealCapturesInDetail(t *testing.T) {
	for _, c := range []struct {
		file, rule string
		frames     []int
		verdict    judge.Verdict
		says       string
	}{
		{"cars/MG/MG4_electric_dinspec-DC.pcap", gapRule, []int{10, 11}, judge.Fail, "108.231 ms"},
		{"cars/Seres/131827.pcap", gapRule, []int{21, 22}, judge.Fail, "9.972 ms"},
		{"cars/Hyundai/Ioniq5_125832.pcap", gapRule, []int{26, 28}, judge.Inconc, "inside the uncertainty"},
		{"cars/Opel/Ampera-E_ampera_dc_din_2.pcap", gapRule, []int{20, 22}, judge.Inconc, "delivery delay"},
		{"cars/Opel/Ampera-E_ampera_dc_din_2.pcap", gapRule, []int{22, 24}, judge.Inconc, "delivery delay"},
		{"bench/taycan_wrong_runid.pcapng", "CM_SLAC_PARM.CNF/run_id", []int{3, 4, 6, 8}, judge.Fail, "expected 944dc3d0ed5abf0a, observed 00188700a1d60000"},
		{"bench/audi_slow_evse.pcap", "TP_match_response", []int{296, 297}, judge.Fail, "179.694 ms"},
		{"bench/dc_pause_with_pilot.pcapng", "pilot/duty", []int{10}, judge.Pass, ""},
		{"bench/dc_pause_with_pilot.pcapng", "pause/pilot", []int{772}, judge.Pass, ""},
		{"bench/dc_pause_with_pilot.pcapng", "T_conn_resume", []int{817, 835}, judge.Inconc, "9.003103 s"},
		{"bench/dc_pause_with_pilot.pcapng", "V2G_SECC_CommunicationSetup", []int{50, 69}, judge.Pass, ""},
	} {
		if !slices.ContainsFunc(score(read(t, c.file)).findings(c.rule), func(f judge.Finding) bool {
			return slices.Equal(f.Frames, c.frames) && f.Verdict == c.verdict && strings.Contains(f.Message, c.says)
		}) {
			t.Errorf("no such finding: %+v", c)
		}
	}
	if reason := score(read(t, "cars/Hyundai/Ioniq5_125832.pcap")).outcomes[0].Reason; !strings.Contains(reason, "19.868 ms") {
		t.Errorf("the reason is not the shortest gap: %s", reason)
	}
	j := score(read(t, "bench/two_evses_vlan.pcapng"))
	if a := j.outcomes[0].Attempt; len(a.EVSEs) != 2 || a.Sounds != 10 || len(j.findings(gapRule)) != 12 {
		t.Errorf("two chargers: %+v", a)
	}
	score(read(t, "cars/MG/MG4_electric_dinspec-DC.pcap"), gapRule+".max=0.12").expect(t, "pass")
}

// The table was measured with tshark. It keeps copies of frames, so a frame stands for any at its time.
func TestIntervalsEqualTsharks(t *testing.T) {
	reader := csv.NewReader(strings.NewReader(string(testenv.Must(os.ReadFile(testenv.Shared(t, "captures/attempts.tsv"))))))
	reader.Comma = '\t'
	rows := testenv.Must(reader.ReadAll())
	checked := 0
	for _, row := range rows[1:] {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		events := read(t, cell("file"))
		j, times := score(events), map[int]int64{}
		for _, e := range events {
			times[e.Frame.Number] = e.Time
		}
		first := testenv.Must(strconv.Atoi(cell("first_frame")))
		if !slices.ContainsFunc(j.outcomes, func(o judge.Outcome) bool {
			a := o.Attempt
			return a.FirstFrame <= first && first <= a.LastFrame && a.EV == cell("ev_mac") && a.Matched == (cell("reached_match_cnf") == "yes")
		}) {
			t.Errorf("%s: no such attempt at frame %d", cell("file"), first)
		}
		for _, column := range rows[0] {
			name, ok := strings.CutSuffix(column, "_ms")
			if !ok || cell(column) == "" || cell(column) == "0.000" {
				continue
			}
			from, to, _ := strings.Cut(cell(name+"_frames"), ">")
			want := testenv.Must(strconv.ParseFloat(cell(column), 64))
			same := func(frame int, other string) bool {
				n := testenv.Must(strconv.Atoi(other))
				return frame == n || strings.Contains(cell("file"), "vlan") && times[frame] == times[n]
			}
			checked++
			if !slices.ContainsFunc(j.findings(""), func(f judge.Finding) bool {
				return f.Timing != nil && f.Measured != nil && len(f.Frames) == 2 &&
					same(f.Frames[0], from) && same(f.Frames[1], to) && math.Abs(*f.Measured-want) < 0.001
			}) {
				t.Errorf("%s: no finding measures %s, %v ms from frame %s to %s", cell("file"), name, want, from, to)
			}
		}
	}
	if checked < 400 {
		t.Errorf("only %d intervals were checked", checked)
	}
}

func TestDamageToARealCaptureAddsNoFail(t *testing.T) {
	for _, name := range []string{"cars/Audi/Q4_dc-iso2.pcap", "cars/Tesla/Model_3_115231.pcap", "cars/Hyundai/Ioniq5_125832.pcap",
		"cars/Opel/Ampera-E_ampera_dc_din_1.pcap", "cars/BYD/Atto3_dinspec-DC.pcap", "bench/dc_pause_with_pilot.pcapng"} {
		events := read(t, name)[:64]
		for from := range events {
			for _, n := range []int{1, 2, 5, 11} {
				if j := slices.Delete(slices.Clone(events), from, min(from+n, len(events))).judge(); len(j.failed()) > 0 {
					t.Errorf("%s without %d events from %d: %v", name, n, from, j)
				}
			}
		}
		for _, tick := range []int64{4e6, 10e6, 15625e3, 100e6} {
			if j := events.each(func(e *event.Event) { e.Time -= e.Time % tick }).judge(); len(j.failed()) > 0 || !j.warns("coarse") {
				t.Errorf("%s on a clock of %d ns: %v", name, tick, j)
			}
		}
	}
}

// People filter their captures, and paste them without times.
func TestLessEvidenceAddsNoFail(t *testing.T) {
	root := testenv.Shared(t, "captures")
	for _, a := range answers {
		for _, path := range testenv.Must(filepath.Glob(filepath.Join(root, a.glob))) {
			whole := read(t, testenv.Must(filepath.Rel(root, path)))
			filtered := slices.DeleteFunc(slices.Clone(whole), func(e event.Event) bool { return e.Kind == event.KindV2G })
			for name, less := range map[string]trace{"filtered": filtered, "untimed": whole.untimed(), "filtered and untimed": filtered.untimed()} {
				j := less.judge()
				if slices.ContainsFunc(j.failed(), func(f string) bool { return !strings.Contains(a.failed, f) }) {
					t.Errorf("%s, %s: %v", path, name, j.failed())
				}
			}
		}
	}
}
