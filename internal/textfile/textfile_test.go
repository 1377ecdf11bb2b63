package textfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

func readBytes(t *testing.T, content string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "settings")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	text, err := Read(path)
	return string(text), err
}

func TestReadUndoesEncodingsAndLineEnds(t *testing.T) {
	const want = "a = \"µs\"\nb = 2\n"
	forms := []string{want, "\ufeff" + want, strings.ReplaceAll(want, "\n", "\r\n"), strings.ReplaceAll(want, "\n", "\r"), want + "\x1a"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			form, _ := unicode.UTF16(order, mark).NewEncoder().String(want)
			forms = append(forms, form)
		}
	}
	for _, form := range forms {
		if got, err := readBytes(t, form); got != want || err != nil {
			t.Errorf("%q gives %q, error %v", form, got, err)
		}
	}
	if got, _ := readBytes(t, "# \xb5s"); got != "# \ufffds" {
		t.Errorf("a legacy code page gives %q", got)
	}
}

func TestReadRefusesAHugeFile(t *testing.T) {
	if _, err := readBytes(t, strings.Repeat("#", MaxSize)); err != nil {
		t.Error(err)
	}
	if _, err := readBytes(t, strings.Repeat("#", MaxSize+1)); err == nil || !strings.Contains(err.Error(), "limit of 1024 KiB") {
		t.Error(err)
	}
}

func TestSettings(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "",
		"a = 1\n\n[t.u]\nb.c = 'x' # why": `1 a ["1"]; 4 t.u.b.c ["x"]`,
		"t = {a = true, u = {b = 0.5}}":   `1 t.a ["true"]; 1 t.u.b ["0.5"]`,
		"a = [\n 'x',\n 2]\nb = []":       `1 a list ["x" "2"]; 4 b list []`,
		"a = 1\na = 2":                    `1 a ["1"]; 2 a ["2"]`,
		"a = True\nb=dC # it's DC":        `1 a ["True"]; 2 b ["dC"]`,
		"a = 0,5\nb = /dev/ttyUSB0":       `1 a ["0,5"]; 2 b ["/dev/ttyUSB0"]`,
		"a\u00a0=\u00a0“two words”":       `1 a ["two words"]`,
		"a =\u00a0\"x\"":                  `1 a ["x"]`,
		`a = "“kept” = x"`:                `1 a ["“kept” = x"]`,
		"a = '''\nb = word\n'''":          `1 a ["b = word\n"]`,
		strings.Repeat("# [\n", 99):       "",

		"a = 1\nb = two words": "line 2 is not TOML",
		"a = 1\nb =":           "line 2 is not TOML",
		"a = 1\n[t":            "line 2 is not TOML",
		"a = [[1]]":            "line 1: a takes plain values",

		strings.Repeat("a.", MaxNesting) + "a = 1":                      "line 1: the key is nested more than the limit of 64 deep",
		strings.Repeat("a = {", 99) + "a = 1" + strings.Repeat("}", 99): "line 1: the key is nested more than the limit of 64 deep",
		"a = " + strings.Repeat(`["]",`, MaxSize/5):                     "line 1 is not TOML (arrays and inline tables are nested more",
	} {
		settings, err := Settings([]byte(text))
		var parts []string
		for _, s := range settings {
			parts = append(parts, fmt.Sprintf("%d %s %s%q", s.Line, strings.Join(s.Key, "."), map[bool]string{true: "list "}[s.Array], s.Values))
		}
		if got := strings.Join(parts, "; "); err == nil && got != want || err != nil && (want == "" || !strings.HasPrefix(err.Error(), want)) {
			t.Errorf("%.40q gives %s, error %v; want %s", text, got, err, want)
		}
	}
}

func TestNearest(t *testing.T) {
	choices := []string{"interface", "modem", "PICS_CMN_CMN_ChargingMode", "PICS_CMN_CMN_PlugType"}
	for word, want := range map[string]string{"Modme": "modem", "chargingmode": "PICS_CMN_CMN_ChargingMode", "PICS_CMN_PlugTyp": "PICS_CMN_CMN_PlugType"} {
		if got := Nearest(word, choices); got != want {
			t.Errorf("%s gives %s, want %s", word, got, want)
		}
	}
}

func FuzzSettings(f *testing.F) {
	f.Add("a = 1\n[t]\nb.c = ['x', 2]\nd = {e = True}\n[[u]]\nf = 0,5 # g\nh = \"\"\"\ni\"\"\"")
	f.Add("\xff\xfea\x00=\x001\x00")
	f.Fuzz(func(t *testing.T, raw string) {
		text, err := io.ReadAll(NewReader(strings.NewReader(raw)))
		if err != nil {
			t.Fatal(err)
		}
		settings, _ := Settings(text)
		for _, s := range settings {
			if len(s.Key) == 0 || !s.Array && len(s.Values) != 1 || s.Line < 1 || s.Line > 1+strings.Count(string(text), "\n") || !utf8.ValidString(strings.Join(s.Values, "")) {
				t.Fatalf("%+v", s)
			}
		}
	})
}
