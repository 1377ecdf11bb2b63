package main

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/output/fleet"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

// tsharkFigures reads attempts.tsv: for each make of car, the values in each column.
func tsharkFigures(t *testing.T) map[string]map[string][]string {
	t.Helper()
	file, err := os.Open(testenv.Shared(t, "captures/attempts.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	makes := map[string]map[string][]string{}
	for _, row := range rows[1:] {
		if path := strings.Split(row[0], "/"); path[0] == "cars" {
			if makes[path[1]] == nil {
				makes[path[1]] = map[string][]string{}
			}
			for i, value := range row {
				makes[path[1]][rows[0][i]] = append(makes[path[1]][rows[0][i]], value)
			}
		}
	}
	return makes
}

func TestFleetOfRealCars(t *testing.T) {
	data, makes := t.TempDir(), tsharkFigures(t)
	slacjudge(t, data, "judge", testenv.Shared(t, "captures/cars"), "--device-from-dir")
	groups := decode[fleet.Fleet](t, slacjudge(t, data, "fleet", "--format", "json")).Groups
	if len(groups) != len(makes) {
		t.Fatalf("%d groups for %d makes", len(groups), len(makes))
	}
	for _, g := range groups {
		if want := strings.Count(strings.Join(makes[g.Name]["reached_match_cnf"], " "), "yes"); g.Matched != want {
			t.Errorf("%s: %d matched, want %d", g.Name, g.Matched, want)
		}
		for _, c := range []struct {
			rule    string
			side    judge.Side
			columns []string
		}{
			{"TP_EV_batch_msg_interval", judge.EV, []string{"batch_gap_min_ms", "batch_gap_max_ms"}},
			{"TT_EV_atten_results", judge.EVSE, []string{"start_to_atten_ind_ms"}},
			{"TT_EVSE_match_session", judge.EV, []string{"rsp_to_match_req_ms"}},
		} {
			var values []float64
			for _, column := range c.columns {
				for _, text := range makes[g.Name][column] {
					if ms, err := strconv.ParseFloat(text, 64); err == nil {
						values = append(values, ms)
					}
				}
			}
			slices.Sort(values)
			i := g.Intervals[slices.IndexFunc(g.Intervals, func(i fleet.Interval) bool { return i.Rule == c.rule && i.Side == c.side })]
			got, want := []float64{i.Shortest, i.Longest}, []float64{values[0], values[len(values)-1]}
			if len(c.columns) == 1 { // the table has every measurement
				got, want = append(got, float64(i.Count), i.P50), append(want, float64(len(values)), values[(len(values)-1)/2])
			}
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 0.0006 }) {
				t.Errorf("%s, %s: got %v, want %v", g.Name, c.rule, got, want)
			}
		}
	}

	path, _ := written(t, data, "fleet.html", "fleet")
	b := newBrowser(t)
	for _, s := range []screen{phone, desktop} {
		b.open(path, s)
		if got := b.firstScreen(".chip.fail"); len(got) < 2 || got[0] != "MG 108.231 ms" || got[1] != "Seres 9.972 ms" {
			t.Errorf("outside the limit: %q", got)
		}
		if got := b.firstScreen(".chip.inconc"); len(got) == 0 || got[0] != "Hyundai on the limit" {
			t.Errorf("on the limit: %q", got)
		}
	}
	inOrder(t, ask[string](b, `document.querySelector('.chart').innerText`), "TP_EV_batch_msg_interval", "MG", "-58.231", "Seres", "-10.028", "Hyundai", "Audi")
}

func TestFleetFindsAFirmwareRegression(t *testing.T) {
	data := t.TempDir()
	if r := slacjudge(t, data, "fleet"); r.exit != exitPass || !strings.Contains(r.stdout, "No verdicts") {
		t.Errorf("an empty store gives %+v", r)
	}
	run := []string{"run", "--sut", "secc", "--case", "CmSlacParm_001", "--device", "wallbox"}
	newRun(t, data, append(run, "--label", "firmware=1.2")...)
	newRun(t, data, append(run, "--label", "firmware=1.3", "--fault", "late-parm-cnf")...)
	compare := []string{"fleet", "--by", "firmware", "--baseline", "firmware=1.2", "--candidate", "firmware=1.3"}
	inOrder(t, slacjudge(t, data, compare...).stdout, "2 of 2 runs: made on the simulated bench", "\n1.3 ", "\n1.2 ",
		"REGRESSION", "fails of TC_SECC_CMN_VTB_CmSlacParm_001", "0 % (0 of 1)", "100 % (1 of 1)\n", "margin of TT_match_response (evse)", "MOST-FAILED CASE")
	_, html := written(t, data, "fleet.html", compare...)
	inOrder(t, html, "From firmware=1.2 to 1.3", "Regressions", "fails of TC_SECC_CMN_VTB_CmSlacParm_001", "Most-failed cases")
	if g := decode[fleet.Fleet](t, slacjudge(t, data, "fleet", "--by", "evse-vendor", "--format", "json")).Groups; len(g) != 1 || g[0].Name != "02:00:00" {
		t.Errorf("the tested charger's prefix: got %+v", g)
	}
	for cause, args := range map[string][]string{
		`label "vendors"`: {"--by", "vendors"}, "two values": {"--baseline", "firmware=1.2"}, `value "9"`: {"--baseline", "firmware=9", "--candidate", "1.3"},
		".json or .csv": {"-o", "fleet.png"}, "--top": {"--top", "-1"}, `"zz"`: {"zz"},
	} {
		if r := slacjudge(t, data, append([]string{"fleet"}, args...)...); r.exit != exitError || !strings.Contains(r.stderr, cause) {
			t.Errorf("%q: got %+v", args, r)
		}
	}
}
