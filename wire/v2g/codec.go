package v2g

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// No type of the schemas contains itself, so the schemas bound the depth of
// the recursion here, whatever the data or the tree.

// pathError says where in a message something is wrong.
type pathError struct {
	path string
	err  error
}

func (e *pathError) Error() string { return e.path + ": " + e.err.Error() }

func (e *pathError) Unwrap() error { return e.err }

// within puts an element's name in front of an error's path.
func within(name string, err error) error {
	if inner, ok := errors.AsType[*pathError](err); ok {
		return &pathError{name + "/" + inner.path, inner.err}
	}
	return &pathError{name, err}
}

var (
	errUndeclared = errors.New("holds content that the schema does not declare")
	errWildcard   = errors.New("holds an element of a foreign schema, which is not supported")
)

// Some encoders send an empty string or binary value as no value at all: the
// escape code, then the first of the five to seven undeclared events, which ends the element.
const (
	escapeWidth = 3
	escapeEnd   = 0
)

var earlyEnd = production{term: term{event: eventEnd}}

// mayBeEmpty reports whether a string or binary value is due.
func (s *state) mayBeEmpty() bool {
	last := s.productions[len(s.productions)-1]
	return last.event == eventValue && (last.typ.value.layout == asString || last.typ.value.layout == asBinary)
}

// readEvent reads an event code. It returns nil after an error.
func readEvent(r *bitReader, s *state) *production {
	code := r.bits(s.width)
	if r.err != nil {
		return nil
	}
	if code == len(s.productions) && s.mayBeEmpty() && r.bits(escapeWidth) == escapeEnd && r.err == nil {
		return &earlyEnd
	}
	if code >= len(s.productions) {
		r.fail(errUndeclared)
		return nil
	}
	p := &s.productions[code]
	switch {
	case p.event == eventWildcard:
		r.fail(errWildcard)
	case p.event == eventChild && p.typ == nil:
		r.fail(fmt.Errorf("holds the abstract element %s", p.name))
	default:
		return p
	}
	return nil
}

// readElement reads an element's content up to its end. Any error is left in r.
func readElement(r *bitReader, name string, t *elementType) Element {
	e := Element{name: name}
	for s := t.grammar(); ; {
		p := readEvent(r, s)
		if p == nil {
			r.err = within(name, r.err)
			return Element{}
		}
		switch p.event {
		case eventEnd:
			return e
		case eventValue:
			e.text = p.typ.value.read(r)
		case eventChild:
			if e.children == nil {
				e.children = make([]Element, 0, len(t.content))
			}
			e.children = append(e.children, readElement(r, p.name, p.typ))
		default:
			e.children = append(e.children, V(p.name, p.typ.value.read(r)))
		}
		s = p.next
	}
}

// skipElement passes over an element's content without building a tree.
func skipElement(r *bitReader, t *elementType) {
	for p := readEvent(r, t.grammar()); p != nil && p.event != eventEnd; p = readEvent(r, p.next) {
		if p.event == eventChild {
			skipElement(r, p.typ)
		} else {
			p.typ.value.skip(r)
		}
	}
}

// writeElement checks an element against its type and writes its content.
func writeElement(w *bitWriter, e Element, t *elementType) error {
	s := t.grammar()
	for _, c := range e.children {
		p := writeEvent(w, s, func(p production) bool { return p.name == c.name && p.typ != nil })
		if p == nil {
			return within(e.name, fmt.Errorf("found %s, want %s", c.name, s.expected()))
		}
		if err := writeChild(w, c, p); err != nil {
			return within(e.name, err)
		}
		s = p.next
	}
	if p := writeEvent(w, s, func(p production) bool { return p.event == eventValue }); p != nil {
		if err := p.typ.value.write(w, e.text); err != nil {
			return within(e.name, err)
		}
		s = p.next
	} else if e.text != "" {
		return within(e.name, fmt.Errorf("found the value %q, want %s", e.text, s.expected()))
	}
	if writeEvent(w, s, func(p production) bool { return p.event == eventEnd }) == nil {
		return within(e.name, fmt.Errorf("ends early, want %s", s.expected()))
	}
	return nil
}

func writeChild(w *bitWriter, c Element, p *production) error {
	if p.event == eventChild {
		return writeElement(w, c, p.typ)
	}
	if len(c.children) > 0 {
		return within(c.name, fmt.Errorf("found %s, want a value", c.children[0].name))
	}
	if err := p.typ.value.write(w, c.text); err != nil {
		return within(c.name, err)
	}
	return nil
}

// writeEvent writes the code of the production that matches, and returns it, or nil.
func writeEvent(w *bitWriter, s *state, match func(production) bool) *production {
	code := slices.IndexFunc(s.productions, match)
	if code < 0 {
		return nil
	}
	w.bits(s.width, code)
	return &s.productions[code]
}

// expected lists what may come next, for an error message.
func (s *state) expected() string {
	var names []string
	for _, p := range s.productions {
		switch {
		case p.event == eventEnd:
			names = append(names, "nothing more")
		case p.event == eventValue:
			names = append(names, "a value")
		case p.typ != nil:
			names = append(names, p.name)
		}
	}
	return strings.Join(names, " or ")
}
