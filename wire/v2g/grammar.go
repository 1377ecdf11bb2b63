package v2g

import (
	"cmp"
	"fmt"
	"slices"
)

// state is a point in an element's content, with what may come next.
// A production's index is its event code.
type state struct {
	productions []production
	// width counts one code more than there are productions: in a non-strict
	// grammar that code escapes to events that the schema does not declare.
	width int
}

type production struct {
	term
	next *state
}

// grammar returns the type's first state, building the grammar on first use.
func (t *elementType) grammar() *state {
	t.once.Do(func() { t.start = buildGrammar(t) })
	return t.start
}

// automaton is a content model with its repeats unrolled. It still has empty
// moves; EXI's grammar is its deterministic form.
type automaton struct {
	nodes  []node
	rank   map[*term]int // position in the schema
	states map[string]*state
}

type node struct {
	moves []move
	empty []int
}

type move struct {
	term *term
	to   int
}

func buildGrammar(t *elementType) *state {
	a := &automaton{rank: map[*term]int{}, states: map[string]*state{}}
	start := a.newNode()
	at, contentStart := start, start
	for _, p := range t.content {
		at = a.addParticle(at, p)
		if p.term != nil && p.term.event == eventAttribute {
			contentStart = at
		}
	}
	if t.mixed {
		between := &term{eventMixedText, mixedTextName, xsString}
		for n := contentStart; n < len(a.nodes); n++ {
			a.addMove(n, between, n)
		}
	}
	a.addMove(at, &term{event: eventEnd}, a.newNode())
	return a.stateOf([]int{start})
}

func (a *automaton) newNode() int {
	a.nodes = append(a.nodes, node{})
	return len(a.nodes) - 1
}

func (a *automaton) addEmpty(from, to int) { a.nodes[from].empty = append(a.nodes[from].empty, to) }

func (a *automaton) addMove(from int, t *term, to int) {
	if _, known := a.rank[t]; !known {
		a.rank[t] = len(a.rank)
	}
	a.nodes[from].moves = append(a.nodes[from].moves, move{t, to})
}

// addParticle adds all occurrences of p after node at. It returns the node they end in, which is the newest.
func (a *automaton) addParticle(at int, p particle) int {
	for range p.min {
		at = a.addOccurrence(at, p)
	}
	var exits []int
	if p.max == unbounded {
		loop := a.newNode()
		a.addEmpty(at, loop)
		a.addEmpty(a.addOccurrence(loop, p), loop)
		at = loop
	}
	for range p.max - p.min {
		exits = append(exits, at)
		at = a.addOccurrence(at, p)
	}
	return a.join(append(exits, at))
}

func (a *automaton) addOccurrence(at int, p particle) int {
	switch {
	case p.term != nil:
		to := a.newNode()
		a.addMove(at, p.term, to)
		return to
	case p.isChoice:
		var exits []int
		for _, part := range p.parts {
			exits = append(exits, a.addParticle(at, part))
		}
		return a.join(exits)
	default:
		for _, part := range p.parts {
			at = a.addParticle(at, part)
		}
		return at
	}
}

func (a *automaton) join(exits []int) int {
	end := a.newNode()
	for _, n := range exits {
		a.addEmpty(n, end)
	}
	return end
}

// closure returns the nodes that empty moves reach from the given ones, sorted.
func (a *automaton) closure(from []int) []int {
	nodes := slices.Clone(from)
	for i := 0; i < len(nodes); i++ {
		for _, n := range a.nodes[nodes[i]].empty {
			if !slices.Contains(nodes, n) {
				nodes = append(nodes, n)
			}
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// stateOf returns the grammar state that stands for a set of nodes.
func (a *automaton) stateOf(from []int) *state {
	nodes := a.closure(from)
	key := fmt.Sprint(nodes)
	if s, known := a.states[key]; known {
		return s
	}
	s := &state{}
	a.states[key] = s

	var moves []move
	for _, n := range nodes {
		moves = append(moves, a.nodes[n].moves...)
	}
	slices.SortStableFunc(moves, func(x, y move) int {
		return cmp.Or(cmp.Compare(x.term.event, y.term.event), cmp.Compare(a.rank[x.term], a.rank[y.term]))
	})
	targets := map[term][]int{}
	for _, m := range moves {
		if targets[*m.term] == nil {
			s.productions = append(s.productions, production{term: *m.term})
		}
		targets[*m.term] = append(targets[*m.term], m.to)
	}
	for i, p := range s.productions {
		s.productions[i].next = a.stateOf(targets[p.term])
	}
	s.width = widthFor(len(s.productions) + 1)
	return s
}
