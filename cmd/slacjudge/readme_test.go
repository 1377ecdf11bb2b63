package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// The README's console blocks are run, and must print what it shows up to any "…".
func TestTheReadmeIsTrue(t *testing.T) {
	repo, data := testenv.Repo(t), t.TempDir()
	readme := string(testenv.Must(os.ReadFile(filepath.Join(repo, "README.md"))))
	t.Chdir(t.TempDir())
	putFile(t, ".", "docs/example.pcapng", testenv.Must(os.ReadFile(filepath.Join(repo, "docs", "example.pcapng"))))
	shown := regexp.MustCompile("(?m)^\\$ slacjudge (.*)\n([^$…`]*)").FindAllStringSubmatch(readme, -1)
	for _, m := range shown {
		if r := slacjudge(t, data, strings.Fields(m[1])...); !strings.HasPrefix(r.stdout, m[2]) || r.exit == exitError {
			t.Errorf("slacjudge %s gives\n%s%s", m[1], r.stdout, r.stderr)
		}
	}
	if len(shown) < 3 {
		t.Errorf("only %d commands were run", len(shown))
	}
}

func manualPages(t *testing.T) []string {
	repo := testenv.Repo(t)
	return append(testenv.Must(filepath.Glob(filepath.Join(repo, "docs", "*.md"))), filepath.Join(repo, "README.md"))
}

func TestTheDocsCommandsParse(t *testing.T) {
	for _, page := range manualPages(t) {
		blocks := strings.Join(regexp.MustCompile("(?s)```sh.*?```").FindAllString(string(testenv.Must(os.ReadFile(page))), -1), "\n")
		for _, m := range regexp.MustCompile(`(?m)^ *slacjudge ([^#|\n]*)`).FindAllStringSubmatch(blocks, -1) {
			cmd, args, err := new(app).rootCommand().Find(strings.Fields(m[1]))
			if err == nil {
				err = cmd.ParseFlags(args)
			}
			if err != nil {
				t.Errorf("%s: slacjudge %s: %v", filepath.Base(page), m[1], err)
			}
		}
	}
}

func TestTheDocsLinkToWhatExists(t *testing.T) {
	for _, page := range manualPages(t) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(string(testenv.Must(os.ReadFile(page))), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			text, err := os.ReadFile(target)
			heading := regexp.MustCompile(`(?im)^#+ ` + strings.ReplaceAll(regexp.QuoteMeta(link[2]), "-", `\W+`) + `$`)
			if err != nil || link[2] != "" && !heading.MatchString(strings.NewReplacer("'", "", "`", "").Replace(string(text))) {
				t.Errorf("%s: %s leads nowhere", filepath.Base(page), link[0])
			}
		}
	}
}
