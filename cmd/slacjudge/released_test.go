package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

const releasedList = "testdata/released.txt"

var releasedSource = flag.String("released", "", "write "+releasedList+" from the checkout of a release in this `folder`")

// surface gathers what programs may rely on, by asking a slacjudge of any version.
type surface struct {
	t     *testing.T
	run   func(args ...string) string
	lines map[string]bool
}

func (s surface) add(format string, args ...any) { s.lines[fmt.Sprintf(format, args...)] = true }

func (s surface) each(pattern, text string, found func(groups []string)) {
	for _, groups := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found(groups)
	}
}

func (s surface) commands() {
	s.each(`(?m)^(\w+)\t`, s.run("__complete", ""), func(command []string) {
		s.add("command %s", command[1])
		s.each(`(?m)^(--?[\w-]+)\t`, s.run("__complete", command[1], "-"), func(flag []string) { s.add("flag %s %s", command[1], flag[1]) })
	})
}

// json runs a command, notes the path and type of each value that it gives, and returns the output.
func (s surface) json(args ...string) string {
	text := s.run(append(args, "--format", "json")...)
	var walk func(path string, value json.RawMessage)
	walk = func(path string, value json.RawMessage) {
		var (
			object map[string]json.RawMessage
			list   []json.RawMessage
		)
		switch {
		case string(value) == "null":
		case json.Unmarshal(value, &object) == nil:
			for key, inner := range object {
				walk(path+"."+key, inner)
			}
		case json.Unmarshal(value, &list) == nil:
			s.add("json %s %s list", args[0], path)
			for _, inner := range list {
				walk(path+"[]", inner)
			}
		case value[0] == '"':
			s.add("json %s %s text", args[0], path)
		case value[0] == 't' || value[0] == 'f':
			s.add("json %s %s boolean", args[0], path)
		default:
			s.add("json %s %s number", args[0], path)
		}
	}
	if !json.Valid([]byte(text)) {
		s.t.Fatalf("%q gives no JSON: %s", args, text)
	}
	walk("", json.RawMessage(strings.TrimSpace(text)))
	return text
}

func (s surface) outputs() {
	dir := s.t.TempDir()
	first := func(text string) string { return regexp.MustCompile(`"run": ?"(\w+)"`).FindStringSubmatch(text)[1] }
	suite := first(s.json("run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_001", "--fault", "wrong-parm-cnf-num-sounds",
		"--set", "TP_match_leave.max=2", "--device", "d", "--label", "fw=1"))
	capture := first(s.json("judge", putFile(s.t, dir, "a.pcap", slowAnswer(s.t)), "--device", "d", "--label", "fw=1"))
	s.json("judge", putFile(s.t, dir, "b.pcap", answeredAfter(s.t, 1e6)), "--device", "d", "--label", "fw=2", "--set", "TP_match_leave.max=2")
	s.json("rejudge", "--dry-run", "--set", "TP_match_response.max=0.2")
	s.json("fleet", "--baseline", "fw=2", "--candidate", "fw=1")
	s.json("export", suite, "-o", filepath.Join(dir, "r.slacrun"))
	s.json("import", filepath.Join(dir, "r.slacrun"))
	s.json("report", suite, "-o", filepath.Join(dir, "r.csv"))
	s.json("show", suite)
	s.json("show", capture)
	s.json("runs")
	s.json("doctor", "--sut", "secc")
	s.json("init", dir)
	s.json("cases", "--sut", "evcc", "--all")
	s.each(`"sut": "(\w+)",\s*"name": "(.*?)"`, s.json("faults"), func(g []string) { s.add("fault %s %s", g[1], g[2]) })
	s.each(`"name": "(.*?)"`, s.json("rules"), func(g []string) { s.add("rule %s", g[1]) })

	header, _, _ := strings.Cut(string(testenv.Must(os.ReadFile(filepath.Join(dir, "r.csv")))), "\n")
	for i, column := range strings.Split(header, ",") {
		s.add("csv %d %s", i+1, column)
	}
	s.each(`"c": "(.*?)"`, s.run("--format", "json", "sql", `SELECT concat_ws(' ', table_name, column_index, column_name, data_type) AS c
		FROM duckdb_columns() WHERE database_name = 'store' AND schema_name = 'main'`), func(g []string) { s.add("view %s", g[1]) })
}

// settings notes those that init's profile names, and those of known that the program still takes.
func (s surface) settings(known []string) {
	dir := s.t.TempDir()
	s.run("init", dir)
	s.each(`(?m)^(?:# ?)?"?([\w.]+)"? = (\S+)`, string(testenv.Must(os.ReadFile(filepath.Join(dir, "profile.toml")))), func(g []string) {
		s.add("setting %s=%s", g[1], strings.Trim(g[2], `"`))
	})
	for _, line := range known {
		if setting, ok := strings.CutPrefix(line, "setting "); ok && !s.lines[line] && s.run("cases", "--sut", "secc", "--set", setting) != "" {
			s.lines[line] = true
		}
	}
}

// keys notes every key that the source can write, since the commands above leave some out.
func (s surface) keys(checkout fs.FS) {
	err := fs.WalkDir(checkout, ".", func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			s.each("`(json|toml):\"(\\w+)", string(testenv.Must(fs.ReadFile(checkout, path))), func(g []string) { s.add("key %s %s", g[1], g[2]) })
		}
		return err
	})
	if err != nil {
		s.t.Fatal(err)
	}
}

func surfaceOf(t *testing.T, checkout string, known []string, run func(args ...string) string) map[string]bool {
	t.Setenv("SLACJUDGE_DATA", t.TempDir())
	s := surface{t, run, map[string]bool{}}
	s.commands()
	s.outputs()
	s.settings(known)
	s.keys(os.DirFS(checkout))
	return s.lines
}

func TestAllThatWasReleasedIsStillThere(t *testing.T) {
	if *releasedSource != "" {
		program := filepath.Join(t.TempDir(), "slacjudge")
		if out, err := exec.Command("go", "build", "-C", *releasedSource, "-o", program, "./cmd/slacjudge").CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		lines := surfaceOf(t, *releasedSource, nil, func(args ...string) string {
			out, _ := exec.Command(program, args...).Output() // its exit code is a verdict
			return string(out)
		})
		putFile(t, ".", releasedList, []byte(strings.Join(slices.Sorted(maps.Keys(lines)), "\n")+"\n"))
	}
	released := strings.Split(strings.TrimSpace(string(testenv.Must(os.ReadFile(releasedList)))), "\n")
	now := surfaceOf(t, testenv.Repo(t), released, func(args ...string) string {
		var stdout strings.Builder
		execute(t.Context(), args, strings.NewReader(""), &stdout, io.Discard)
		return stdout.String()
	})
	for _, line := range released {
		if !now[line] {
			t.Errorf("the release had: %s", line)
		}
	}
}
