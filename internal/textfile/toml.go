package textfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// MaxNesting is the most parts that a key may have, with its tables.
const MaxNesting = 64

// Setting is one key of a TOML file.
type Setting struct {
	Line int
	// Key is the path to it: table names, then the parts of the key.
	Key []string
	// Values holds the value as text, or each element of an array.
	Values []string
	Array  bool
}

// Settings lists the keys of a TOML text in order, leaving names, types and repeats for the caller to judge.
// Beyond TOML, a value of one word needs no quotes, so True, dC and 0,5 reach the caller as they are written.
func Settings(text []byte) ([]Setting, error) {
	text = loosen(text)
	w := walker{text: text}
	w.parser.Reset(text)
	var table []string
	for w.parser.NextExpression() {
		switch node := w.parser.Expression(); node.Kind {
		case unstable.Table, unstable.ArrayTable:
			table = w.key(nil, node)
		case unstable.KeyValue:
			if err := w.pair(table, node); err != nil {
				return nil, err
			}
		}
	}
	var syntax *unstable.ParserError
	if err := w.parser.Error(); errors.As(err, &syntax) {
		line := w.parser.Shape(w.parser.Range(syntax.Highlight)).Start.Line
		return nil, fmt.Errorf("line %d is not TOML (%s): write NAME = VALUE, with a value of several words in straight quotes", line, syntax.Message)
	} else if err != nil {
		return nil, err
	}
	return w.settings, nil
}

var (
	// oneWord matches a line that sets a key to a word or to a number with a decimal comma.
	oneWord = regexp.MustCompile(`^([^=#"'{]+=[ \t]*)([^\s\pC"'\[\]{}#=,]+|\d+,\d+)([ \t]*(?:#.*)?)$`)
	// typeset undoes what a word processor or a web page does to a line.
	typeset = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u200b", "", "\ufeff", "", "“", `"`, "”", `"`, "„", `"`, "‘", "'", "’", "'")
)

// loosen rewrites the lines that people type and TOML forbids. The lines keep their numbers.
func loosen(text []byte) []byte {
	lines := strings.Split(string(text), "\n")
	for i, line := range lines {
		if strings.Contains(line, `"""`) || strings.Contains(line, "'''") {
			break // a string may run over several lines from here, and is not to be touched
		}
		quoted := strings.IndexAny(line+`"`, `"'`) // what is in straight quotes is meant
		line = typeset.Replace(line[:quoted]) + line[quoted:]
		lines[i] = oneWord.ReplaceAllString(line, "$1'$2'$3")
	}
	return []byte(strings.Join(lines, "\n"))
}

type walker struct {
	parser   unstable.Parser
	text     []byte
	settings []Setting

	offset, newlines int // how far lines have been counted
}

func (w *walker) key(path []string, node *unstable.Node) []string {
	path = append([]string(nil), path...)
	for parts := node.Key(); parts.Next(); {
		part := parts.Node()
		for ; w.offset < int(part.Raw.Offset); w.offset++ {
			if w.text[w.offset] == '\n' {
				w.newlines++
			}
		}
		if len(path) <= MaxNesting { // one more is enough to refuse it
			path = append(path, string(part.Data))
		}
	}
	return path
}

func (w *walker) pair(table []string, node *unstable.Node) error {
	s := Setting{Key: w.key(table, node)}
	s.Line = w.newlines + 1
	if len(s.Key) > MaxNesting {
		return fmt.Errorf("line %d: the key is nested more than the limit of %d deep", s.Line, MaxNesting)
	}
	switch value := node.Value(); value.Kind {
	case unstable.InlineTable:
		for pairs := value.Children(); pairs.Next(); {
			if err := w.pair(s.Key, pairs.Node()); err != nil {
				return err
			}
		}
		return nil
	case unstable.Array:
		s.Array = true
		for items := value.Children(); items.Next(); {
			item := items.Node()
			if item.Kind == unstable.Array || item.Kind == unstable.InlineTable {
				return fmt.Errorf("line %d: %s takes plain values", s.Line, strings.Join(s.Key, "."))
			}
			s.Values = append(s.Values, string(item.Data))
		}
	default:
		s.Values = []string{string(value.Data)}
	}
	w.settings = append(w.settings, s)
	return nil
}
