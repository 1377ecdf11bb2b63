package report

import (
	"bufio"
	"bytes"
	"io"

	"github.com/slacjudge/slacjudge/internal/output/term"
)

// WriteJSON writes a report with its sequences, or with Many {"reports": […]}.
func (set Set) WriteJSON(out io.Writer) error {
	w := &jsonWriter{Writer: bufio.NewWriter(out)}
	var err error
	if set.Many {
		err = writeAround(w, map[string][]*Report{"reports": {}}, longList{"reports", func() error {
			for _, r := range set.Reports {
				w.item()
				if err := r.writeJSON(w); err != nil {
					return err
				}
			}
			return nil
		}})
	} else {
		err = set.Reports[0].writeJSON(w)
	}
	if err != nil {
		return err
	}
	w.newLine()
	return w.Flush()
}

func (r *Report) writeJSON(w *jsonWriter) error {
	subjects := func(name string, list []*Subject) longList {
		return longList{name, func() error {
			return r.inFull(list, func(s *Subject) error {
				s.Sequence = r.rows(s)
				w.item()
				return writeAround(w, s)
			})
		}}
	}
	rest := *r
	rest.Cases, rest.Attempts, rest.PlugIns, rest.Connections = []*Subject{}, []*Subject{}, []*Subject{}, []*Connection{}
	return writeAround(w, rest, subjects("cases", r.Cases), subjects("attempts", r.Attempts), subjects("plug_ins", r.PlugIns),
		longList{"connections", func() error {
			for _, c := range r.Connections {
				w.item()
				if err := writeAround(w, c); err != nil {
					return err
				}
			}
			return nil
		}})
}

// jsonWriter writes what a term.JSONEncoder would, with the long lists item by item.
type jsonWriter struct {
	*bufio.Writer
	indent string
	filled bool // the innermost list has an item
}

// longList is a list in an object, and the function that writes its items.
type longList struct {
	name  string
	write func() error
}

// writeAround writes a value. Some lists in it, named in order, are empty, and are filled as they are reached.
func writeAround[T any](w *jsonWriter, value T, lists ...longList) error {
	var encoded bytes.Buffer
	if err := term.JSONEncoder(&encoded, w.indent).Encode(value); err != nil {
		return err
	}
	rest, indent, filled := bytes.TrimSpace(encoded.Bytes()), w.indent, w.filled
	for _, list := range lists {
		start := []byte("\n" + indent + `  "` + list.name + `": [`)
		end := bytes.Index(rest, start) + len(start)
		_, _ = w.Write(rest[:end]) // a failure comes again below
		rest, w.indent, w.filled = rest[end:], indent+"    ", false
		if err := list.write(); err != nil {
			return err
		}
		if w.indent = indent + "  "; w.filled {
			w.newLine()
		}
	}
	w.indent, w.filled = indent, filled
	_, err := w.Write(rest)
	return err
}

// item begins the next item of the innermost list.
func (w *jsonWriter) item() {
	if w.filled {
		_ = w.WriteByte(',')
	}
	w.filled = true
	w.newLine()
}

func (w *jsonWriter) newLine() { _, _ = w.WriteString("\n" + w.indent) }
