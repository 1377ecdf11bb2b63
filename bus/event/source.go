package event

import "sync"

// Source stamps the events of one producer and hands them on in order.
// It is safe for concurrent use.
type Source struct {
	run, name string
	sink      func(Event)

	mu  sync.Mutex
	seq uint64
}

// NewSource returns the source called name in a run. The sink must not block for long: it is called inside Emit.
func NewSource(run, name string, sink func(Event)) *Source {
	return &Source{run: run, name: name, sink: sink}
}

// Name is the source's name.
func (s *Source) Name() string { return s.name }

// Emit gives e its run, source and sequence number, hands it on, and returns it.
func (s *Source) Emit(e Event) Event {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seq++
	e.Run, e.Source, e.Seq = s.run, s.name, s.seq
	s.sink(e)
	return e
}
