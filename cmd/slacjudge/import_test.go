package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// judgedRows returns all that a store holds of verdicts, findings and events.
func judgedRows(t *testing.T, data string) string {
	return succeeds(t, data, "sql", "--format", "json", `SELECT run, device, labels, overrides,
		(SELECT list((subject, verdict, reason) ORDER BY subject) FROM verdicts v WHERE v.run = r.run)::VARCHAR AS verdicts,
		(SELECT list((subject, rule, verdict, message, frames) ORDER BY subject, position) FROM findings f WHERE f.run = r.run)::VARCHAR AS findings,
		(SELECT md5(list(e ORDER BY source, seq)::VARCHAR) FROM events e WHERE e.run = r.run) AS events FROM runs r ORDER BY run`).stdout
}

func TestImportGivesAnotherStoreTheSameRun(t *testing.T) {
	here, there, dir := t.TempDir(), t.TempDir(), t.TempDir()
	file := func(name string) string { return filepath.Join(dir, name) }
	succeeds(t, here, "import", version1Run, "--as", "suite", "--label", "lab=north")
	succeeds(t, here, "export", "suite", "-o", file("capture.pcapng"))
	captured := decode[struct{ Files []struct{ Run string } }](t, slacjudge(t, here, "judge", file("capture.pcapng"), "--format", "json")).Files[0].Run
	succeeds(t, here, "rejudge", "--set", "TP_match_response.max=0.000001")
	for _, run := range []string{"suite", captured} {
		succeeds(t, here, "export", run, "-o", file(run+".slacrun"))
	}
	want := judgedRows(t, here)
	if !strings.Contains(want, "TP_match_response, fail") {
		t.Fatalf("the override fails nothing: %s", want)
	}
	for _, data := range []string{there, there, here} {
		r := succeeds(t, data, "import", file("suite.slacrun"), file(captured+".slacrun"))
		if got := judgedRows(t, data); got != want || strings.Contains(r.stderr, "differ") {
			t.Fatalf("%+v\n got %s\nwant %s", r, got, want)
		}
	}
	r := slacjudge(t, there, "judge", file(captured+".slacrun"), "--device", "other", "--set", "TP_match_response.max=0.2")
	if !strings.Contains(r.stderr, "has this run already") || !strings.Contains(r.stderr, "was fail and is") || judgedRows(t, there) != want {
		t.Errorf("%+v", r)
	}
}

func TestImportLeavesAnotherRunOfThatIDAlone(t *testing.T) {
	data, other := storeWithRun(t), filepath.Join(t.TempDir(), "other.slacrun")
	succeeds(t, data, "export", "sample", "--anonymize", "-o", other)
	before := judgedRows(t, data)
	r := slacjudge(t, data, "import", other, "--as", "sample", "--device", "intruder")
	if r.exit != exitError || !strings.Contains(r.stderr, "with other events") || judgedRows(t, data) != before {
		t.Errorf("%+v", r)
	}
}

func TestImportStoresNothingOfABadFile(t *testing.T) {
	good, err := os.ReadFile(version1Run)
	if err != nil {
		t.Fatal(err)
	}
	data, path := t.TempDir(), filepath.Join(t.TempDir(), "bad.slacrun")
	for want, content := range map[string][]byte{
		"cut short": good[:len(good)-2],
		"damaged":   append(bytes.Clone(good[:len(good)-1]), ^good[len(good)-1]),
		"upgrade":   bytes.Replace(good, []byte("slacrun\x01"), []byte("slacrun\x02"), 1),
		"empty":     nil,
	} {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, command := range []string{"import", "judge"} {
			if r := slacjudge(t, data, command, path); r.exit != exitError || !strings.Contains(r.stderr, want) || strings.Contains(r.stdout, "TC_") {
				t.Errorf("%s, want %q: %+v", command, want, r)
			}
		}
	}
	if rows := judgedRows(t, data); strings.TrimSpace(rows) != "[]" {
		t.Errorf("stored %s", rows)
	}
	files := decode[struct{ Files []importedFile }](t, slacjudge(t, data, "import", path, version1Run, version1Run, "--format", "json")).Files
	if len(files) != 3 || files[0].Error == "" || files[1].Repeat || !files[2].Repeat || files[1].Verdicts.String() != "1 pass" {
		t.Errorf("%+v", files)
	}
}
