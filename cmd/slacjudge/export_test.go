package main

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/output/export"
)

const version1Run = "../../internal/pipeline/runfile/testdata/version1.slacrun"

// succeeds runs a command line that must exit with 0.
func succeeds(t *testing.T, data string, args ...string) result {
	t.Helper()
	r := slacjudge(t, data, args...)
	if r.exit != exitPass {
		t.Fatalf("%v: %+v", args, r)
	}
	return r
}

// storeWithRun returns a data folder that holds one passed case, as the run "sample".
func storeWithRun(t *testing.T) string {
	data := t.TempDir()
	succeeds(t, data, "import", version1Run, "--as", "sample")
	return data
}

func TestExportWritesPrivateFilesThatJudgeReads(t *testing.T) {
	data, dir := storeWithRun(t), t.TempDir()
	for _, name := range []string{"run.pcapng", "run.SLACRUN"} {
		for _, anonymize := range []string{"--anonymize=false", "--anonymize=true"} {
			path := filepath.Join(dir, name)
			got := decode[export.Result](t, succeeds(t, data, "export", "sam", "-o", path, anonymize, "--format", "json"))
			if got.Path != path || got.Anonymized != (got.Run != "sample") || got.Anonymized != strings.HasSuffix(anonymize, "true") {
				t.Errorf("%s: %+v", anonymize, got)
			}
			if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode() != 0o600 {
				t.Errorf("%s: %v, %v", name, info, err)
			}
			r := slacjudge(t, data, "judge", path, "--no-store", "--format", "json")
			named := strings.Contains(r.stdout, "02:00:00:00:de:01") // only an attempt names its charger
			if !strings.Contains(r.stdout, `"measured_ms"`) || r.exit == exitError || named != (got.Form == export.Pcapng && !got.Anonymized) {
				t.Errorf("%s %s: %+v", name, anonymize, r)
			}
		}
	}
	if left, _ := os.ReadDir(dir); len(left) != 2 {
		t.Errorf("left %v", left)
	}
}

func TestExportRefusesClearlyAndKeepsWhatWasThere(t *testing.T) {
	data, dir := storeWithRun(t), t.TempDir()
	old, folder := filepath.Join(dir, "old.pcapng"), filepath.Join(dir, "folder.pcapng")
	if os.WriteFile(old, []byte("old"), 0o600) != nil || os.Mkdir(folder, 0o700) != nil {
		t.Fatal("cannot prepare the folder")
	}
	for want, args := range map[string][]string{
		"end it in .pcapng":    {"sample", "-o", filepath.Join(dir, "run.pcap")},
		"give -o":              {"sample"},
		"give one run":         {"-o", old},
		"no such run":          {"nothing", "-o", old},
		"no plain file":        {"sample", "-o", folder},
		"cannot write":         {"sample", "-o", filepath.Join(dir, "missing", "run.pcapng")},
		"cannot be anonymized": {"--parquet", filepath.Join(dir, "lake"), "--anonymize"},
		"the whole store":      {"sample", "--parquet", filepath.Join(dir, "lake")},
		"is not empty":         {"--parquet", dir},
	} {
		if r := slacjudge(t, data, append([]string{"export"}, args...)...); r.exit != exitError || !strings.Contains(r.stderr, want) || r.stdout != "" {
			t.Errorf("want %q, got %+v", want, r)
		}
	}
	left, _ := os.ReadDir(dir)
	if kept, _ := os.ReadFile(old); len(left) != 2 || string(kept) != "old" {
		t.Errorf("left %v and %q", left, kept)
	}
}

func TestExportParquetMakesItsFolder(t *testing.T) {
	dir := t.TempDir()
	succeeds(t, storeWithRun(t), "export", "--parquet", filepath.Join(dir, "lake"))
	for _, view := range []string{"runs", "events", "frames", "verdicts", "findings"} {
		if files, _ := filepath.Glob(filepath.Join(dir, "*", view, "day=*", "*.parquet")); len(files) != 1 || !strings.Contains(files[0], "lake") {
			t.Errorf("%s has %v", view, files)
		}
	}
}
