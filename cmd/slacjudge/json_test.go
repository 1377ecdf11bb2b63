package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// documentedShapes reads docs/json.md. It gives each command's keys, with those of the shared shapes that it names.
func documentedShapes(t *testing.T) map[string]map[string]bool {
	page := string(testenv.Must(os.ReadFile(filepath.Join(testenv.Repo(t), "docs", "json.md"))))
	shapes := map[string]string{}
	for _, m := range regexp.MustCompile(`(?m)^(\w+)  +(.*(?:\n +.*)*)`).FindAllStringSubmatch(page, -1) {
		shapes[m[1]] = m[2]
	}
	keys := map[string]map[string]bool{}
	var add func(command, shape string)
	add = func(command, shape string) {
		for _, word := range regexp.MustCompile(`\w+`).FindAllString(shapes[shape], -1) {
			if word == strings.ToLower(word) {
				keys[command][word] = true
			} else {
				add(command, word)
			}
		}
	}
	for command := range shapes {
		keys[command] = map[string]bool{}
		add(command, command)
	}
	return keys
}

func TestTheJSONPageHasEveryKey(t *testing.T) {
	data, dir := t.TempDir(), t.TempDir()
	s := surface{t, func(args ...string) string { return slacjudge(t, data, args...).stdout }, map[string]bool{}}
	s.outputs()
	run := decode[struct{ Run string }](t, slacjudge(t, data, "run", "--sut", "secc", "--case", "CmSlacParm_001", "--format", "json")).Run
	s.json("run", "--sut", "secc", "--case", "CmSlacParm_001", "--fault", "late-parm-cnf", "--as-printed")
	s.json("run", "--sut", "secc", "--case", "CmSlacParm_001", "--fault", "late-parm-cnf")
	s.json("diff", run, "latest")
	s.json("replay", putFile(t, dir, "a.pcap", slowAnswer(t)), "--sut", "secc")
	s.json("fleet", "--by", "vendor")
	s.json("relabel", run, "--device", "e")
	s.json("backup", "-o", filepath.Join(dir, "backup"))
	s.json("restore", filepath.Join(dir, "backup"), "--data", filepath.Join(dir, "restored"))
	s.json("delete", run, "--yes")

	documented := documentedShapes(t)
	inMap := regexp.MustCompile(`\.(labels|profile|bench|outcomes)\..*`) // the page names these without their keys
	for line := range s.lines {
		if words := strings.Fields(line); words[0] == "json" {
			for _, key := range regexp.MustCompile(`\w+`).FindAllString(inMap.ReplaceAllString(words[2], ".$1"), -1) {
				if !documented[words[1]][key] {
					t.Errorf("docs/json.md lacks %s, of %s in %s", key, words[2], words[1])
				}
			}
		}
	}
	for _, g := range groups {
		for _, command := range strings.Fields(g.commands) {
			if documented[command] == nil && command != "simulate" {
				t.Errorf("docs/json.md lacks the command %s", command)
			}
		}
	}
}
