package hal

import (
	"slices"
	"sync"
)

// Fanout is a Tap for drivers to embed. Its zero value is ready, and it is safe for concurrent use.
type Fanout struct {
	mu        sync.Mutex
	listeners []*func(Observation)
}

// Listen implements Tap.
func (f *Fanout) Listen(hear func(Observation)) (stop func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.listeners = append(slices.Clip(f.listeners), &hear)
	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.listeners = slices.DeleteFunc(slices.Clone(f.listeners), func(l *func(Observation)) bool { return l == &hear })
	}
}

// Tell passes o to every listener, in the order they came.
func (f *Fanout) Tell(o Observation) {
	f.mu.Lock()
	listeners := f.listeners
	f.mu.Unlock()
	for _, hear := range listeners {
		(*hear)(o)
	}
}
