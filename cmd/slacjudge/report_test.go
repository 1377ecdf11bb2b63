package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// written runs a command with -o and a file of a name, and returns the file's path and content.
func written(t *testing.T, data, name string, args ...string) (path, content string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	if r := slacjudge(t, data, append(args, "-o", path)...); r.exit != exitPass {
		t.Fatalf("%q: %+v", args, r)
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, string(raw)
}

type junitFile struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Skipped  int `xml:"skipped,attr"`
	Suite    struct {
		Name     string   `xml:"name,attr"`
		Failures []string `xml:"testcase>failure"`
		Skipped  []string `xml:"testcase>skipped"`
	} `xml:"testsuite"`
}

// otherFormats returns a run's reports as their readers see them.
func otherFormats(t *testing.T, data, id string) (junit junitFile, rows [][]string, whole report.Report, raw string) {
	t.Helper()
	_, x := written(t, data, "r.xml", "report", id)
	_, c := written(t, data, "r.CSV", "report", id)
	_, j := written(t, data, "r.json", "report", id)
	rows, err := csv.NewReader(strings.NewReader(c)).ReadAll()
	if err == nil {
		err = xml.Unmarshal([]byte(x), &junit)
	}
	if err == nil {
		err = json.Unmarshal([]byte(j), &whole)
	}
	if err != nil || strings.Contains(j, ": null") {
		t.Fatalf("error %v, or a null in the JSON", err)
	}
	return junit, rows, whole, x + c + j
}

// expectJUnit compares JUnit's counts with the verdicts, among which must be some of one kind. It returns their tally.
func expectJUnit(t *testing.T, junit junitFile, whole report.Report, some string) map[string]int {
	t.Helper()
	tally := map[string]int{}
	for _, c := range whole.Cases {
		tally[c.Verdict.String()]++
	}
	if tally[some] == 0 || junit.Tests != len(whole.Cases) || junit.Failures != tally["fail"] ||
		len(junit.Suite.Failures) != tally["fail"] || junit.Skipped != tally["inconc"] || len(junit.Suite.Skipped) != tally["inconc"] {
		t.Errorf("JUnit has %+v for the verdicts %v", junit, tally)
	}
	return tally
}

func TestReportOfAWholeSuite(t *testing.T) {
	data := t.TempDir()
	id := newRun(t, data, "run", "--sut", "secc", "--fault", "late-match-cnf", "--device", "wallbox")
	junit, rows, whole, raw := otherFormats(t, data, id)
	tally := expectJUnit(t, junit, whole, "fail")
	skipping, _, undecided, _ := otherFormats(t, data, newRun(t, data, "run", "--sut", "secc", "--case", "*PLCLinkStatus*", "--fault", "silent-match-cnf"))
	expectJUnit(t, skipping, undecided, "inconc")
	column := func(row []string, name string) string { return row[slices.Index(rows[0], name)] }
	if !slices.ContainsFunc(rows, func(row []string) bool {
		return column(row, "finding_verdict") == "fail" && column(row, "max_ms") == "200" && strings.HasPrefix(column(row, "margin_ms"), "-5")
	}) {
		t.Error("the CSV lacks the late answer with its margin")
	}

	path, html := written(t, data, "r.html", "report", id)
	keys := decode[[]struct{ Key string }](t, slacjudge(t, data, "sql", "--format", "json",
		"SELECT DISTINCT lower(hex(data[94:109])) AS key FROM frames WHERE message = 'CM_SLAC_MATCH.CNF'"))
	raw += html + slacjudge(t, data, "show", id, "--all").stdout
	for _, k := range keys {
		if len(k.Key) != 32 || strings.Contains(raw, k.Key) {
			t.Errorf("the key %q shows", k.Key)
		}
	}
	if len(keys) == 0 || len(html) > 2<<20 {
		t.Errorf("%d keys, and a page of %d bytes", len(keys), len(html))
	}
	inOrder(t, html, "no hardware was tested", "idle, cut", "Limits", "margin -5", "Attenuation profile", "[masked]", "Requirement coverage", "V2G3-A09-99")

	b := newBrowser(t)
	for _, s := range []screen{phone, desktop} {
		b.open(path, s)
		inOrder(t, strings.Join(b.firstScreen(".cause"), "\n"), "Charger", "TT_match_response", "200 ms", "margin -5", "CmSlacMatch_001")
	}
	const drawn = `[...document.querySelectorAll('figure')].filter(f => f.checkVisibility()).length`
	if n := ask[int](b, drawn); n != tally["fail"] {
		t.Errorf("%d diagrams are open, want those of the fails", n)
	}
	pdf, err := chromedp.Run(b.ctx, chromedp.PrintToPDF(chromedp.PDFPaper(chromedp.PaperA4)))
	if pages := bytes.Count(pdf, []byte("/Type /Page\n")); err != nil || pages < 2 || pages > 12 {
		t.Errorf("it prints on %d pages: %v", pages, err)
	}
	if n := ask[int](b, `document.getElementById('all').click(); `+drawn); n != len(whole.Cases) {
		t.Errorf("%d diagrams open, of %d cases", n, len(whole.Cases))
	}
}

func TestReportShowsTheWrongRunIDOnItsFirstScreen(t *testing.T) {
	data := t.TempDir()
	path, _ := written(t, data, "r.html", "report", newRun(t, data, "judge", testenv.Shared(t, "captures/bench/taycan_wrong_runid.pcapng")))
	b := newBrowser(t)
	for _, s := range []screen{phone, desktop} {
		b.open(path, s)
		inOrder(t, strings.Join(b.firstScreen(".cause"), "\n"),
			"Charger", "CM_SLAC_PARM.CNF/run_id", "expected", "944dc3d0ed5abf0a", "observed", "00188700a1d60000", "frames 3, 4")
	}
	if got := slices.Compact(b.firstScreen(".slac.fail b")); !slices.Equal(got, []string{"CM_SLAC_PARM.CNF"}) {
		t.Errorf("the diagram blames %q, want the answers alone", got)
	}
	if got, want := b.firstScreen("tr.wrong td"), []string{"run_id", "944dc3d0ed5abf0a", "00188700a1d60000"}; !slices.Equal(got, want) {
		t.Errorf("the frame's table marks %q, want %q", got, want)
	}
}

func TestReportDrawsEveryRealCapture(t *testing.T) {
	data := t.TempDir()
	files := decode[struct{ Files []struct{ Run, Path string } }](t,
		slacjudge(t, data, "judge", "--format", "json", testenv.Shared(t, "captures/bench"), testenv.Shared(t, "captures/cars/Mercedes-Benz"))).Files
	b := newBrowser(t)
	for _, f := range files {
		path, html := written(t, data, "r.html", "report", f.Run)
		if strings.Contains(html, "NaN") || strings.Contains(html, "ZgotmplZ") || strings.Count(html, "<figure") != strings.Count(html, "<details") {
			t.Errorf("%s is not drawn properly", f.Path)
		}
		b.open(path, phone)
	}
	if len(files) < 10 {
		t.Errorf("only %d captures", len(files))
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const (
		device = "=cmd|'/C x'!A0 </title><script>console.log(2)</script><img src=x onerror=y>]]>&\"\x1b[2J\u202e\r\n{{.}}"
		key    = `k'"<b>`
		value  = "'); DROP TABLE raw.run; -- </style><i>\x07"
		name   = "+a<u>&'\x1b[31m,b.pcap"
	)
	data, file := t.TempDir(), filepath.Join(t.TempDir(), name)
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	_ = w.WriteFileHeader(1<<16, layers.LinkTypeEthernet)
	for i, f := range []mme.Frame{mme.New(mme.SlacParmReq, mme.MAC{2}, mme.Broadcast), mme.New(mme.SlacParmCnf, mme.MAC{4}, mme.MAC{2})} {
		_ = w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(1e9, int64(i)*12345000), CaptureLength: 60, Length: 60}, f.Bytes())
	}
	if err := os.WriteFile(file, capture.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	long := "long=" + strings.Repeat("W", 300)
	id := newRun(t, data, "judge", file, "--device", device, "--label", key+"="+value, "--label", long)
	newRun(t, data, "run", "--sut", "secc", "--case", "CmSlacParm_001", "--device", device, "--label", key+"=2")

	junit, rows, whole, _ := otherFormats(t, data, id)
	if junit.Suite.Name != term.Safe(device) || rows[1][1] != "'"+term.Safe(device) || whole.Device != device || whole.Labels[key] != value || whole.Path != file {
		t.Errorf("JUnit has %q, the CSV %q and the JSON %q", junit.Suite.Name, rows[1], whole.Device)
	}
	b := newBrowser(t)
	compare := []string{"fleet", "--device", device, "--by", "label:" + key, "--baseline", key + "=2", "--candidate", value}
	for _, c := range []struct{ page, text, shown []string }{
		{[]string{"report", id}, []string{"show", id}, []string{device, key, value, name}},
		{[]string{"fleet"}, []string{"fleet"}, []string{device}},
		{compare, compare, []string{device, key, value}},
	} {
		path, _ := written(t, data, "page.html", c.page...)
		b.open(path, phone)
		onPage, printed := ask[string](b, `document.body.innerText`), slacjudge(t, data, c.text...).stdout
		for _, text := range c.shown {
			if !strings.Contains(onPage, term.Safe(text)) || !strings.Contains(printed, term.Safe(text)) {
				t.Errorf("%s does not show %q", c.page[0], text)
			}
		}
		if n := ask[int](b, `document.querySelectorAll('script, img, u').length`); n > 0 || strings.ContainsAny(onPage+printed, "\x1b\x07\r\u202e") {
			t.Errorf("%s has %d of the user's elements, or control characters", c.page[0], n)
		}
	}
}

func TestReportRefusesBadOutput(t *testing.T) {
	data := t.TempDir()
	id := newRun(t, data, "run", "--sut", "secc", "--case", "CmSlacParm_001")
	earlier, before := written(t, data, "r.html", "report", id)
	for cause, args := range map[string][]string{
		".html, .xml": {id}, `"r.pdf"`: {id, "-o", "r.pdf"}, "no such file": {id, "-o", filepath.Join(data, "missing", "r.html")}, `"zz"`: {"zz", "-o", earlier},
	} {
		if r := slacjudge(t, data, append([]string{"report"}, args...)...); r.exit != exitError || !strings.Contains(r.stderr, cause) {
			t.Errorf("%q: got %+v", args, r)
		}
	}
	if after, _ := os.ReadFile(earlier); string(after) != before {
		t.Error("a failed command changed the earlier file")
	}
}
