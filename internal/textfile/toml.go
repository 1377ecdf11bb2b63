package textfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// MaxNesting is the most brackets that may be open at once in a settings file.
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
func Settings(text []byte) ([]Setting, error) {
	depth := 0
	for _, c := range text {
		switch c {
		case '[', '{':
			if depth++; depth > MaxNesting {
				return nil, fmt.Errorf("more than %d brackets are open at once", MaxNesting)
			}
		case ']', '}':
			depth = max(0, depth-1)
		}
	}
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
		return nil, fmt.Errorf("line %d is not TOML (%s): write NAME = VALUE, with words in quotes, true or false in lower case, and a decimal point", line, syntax.Message)
	} else if err != nil {
		return nil, err
	}
	return w.settings, nil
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
		if len(path) <= MaxNesting { // a longer path names nothing, however much longer
			path = append(path, string(part.Data))
		}
	}
	return path
}

func (w *walker) pair(table []string, node *unstable.Node) error {
	s := Setting{Key: w.key(table, node)}
	s.Line = w.newlines + 1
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
