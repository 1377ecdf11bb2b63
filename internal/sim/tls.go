package sim

import (
	"bytes"
	"io"
	"net"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/pki"
)

// pipe carries the bytes of a connection for TLS, whose reads block. TLS has a goroutine of its own, which runs
// only while the virtual clock's goroutine waits in feed. So it takes no virtual time, and needs no lock.
type pipe struct {
	net.Conn // nil: TLS uses only the methods below

	send    func([]byte)
	arrived bytes.Buffer
	ended   bool // no more will arrive
	dropped bool // and nobody is to hear of that

	resume chan struct{}
	idle   chan struct{} // takes a value when the goroutine waits for bytes, and is closed when it has returned
}

// feed adds bytes, and lets the goroutine run until it needs more.
func (p *pipe) feed(data []byte) {
	p.arrived.Write(data)
	select {
	case p.resume <- struct{}{}:
		<-p.idle
	case <-p.idle:
	}
}

func (p *pipe) end() {
	p.ended = true
	p.feed(nil)
}

// drop ends the goroutine. It takes a nil pipe.
func (p *pipe) drop() {
	if p != nil {
		p.dropped = true
		p.end()
	}
}

func (p *pipe) Read(into []byte) (int, error) {
	for p.arrived.Len() == 0 && !p.ended {
		p.idle <- struct{}{}
		<-p.resume
	}
	return p.arrived.Read(into)
}

func (p *pipe) Write(data []byte) (int, error) {
	if p.dropped {
		return 0, io.ErrClosedPipe
	}
	p.send(bytes.Clone(data))
	return len(data), nil
}

func (*pipe) Close() error                     { return nil }
func (*pipe) SetWriteDeadline(time.Time) error { return nil }

// secure passes a connection through a handshake, which may also decide that it stays plain.
func (n *Network) secure(c *connection) {
	p := &pipe{send: func(data []byte) { n.transmit(c, data) }, resume: make(chan struct{}), idle: make(chan struct{})}
	c.pipe = p
	go func() {
		defer close(p.idle)
		stream, err := c.handshake(p)
		switch {
		case p.dropped:
		case err != nil:
			n.observe(hal.Observation{Report: &hal.Report{Name: hal.TLS, Error: err.Error()}})
			n.finish(c)
		default:
			c.tls, _ = stream.(pki.Stream)
			c.becomeReady()
			n.read(c, stream)
		}
		if !p.dropped {
			n.receiver.Closed()
		}
	}()
	<-p.idle
}

func (n *Network) read(c *connection, stream net.Conn) {
	for buffer := make([]byte, 1<<12); ; {
		size, err := stream.Read(buffer)
		if data := bytes.Clone(buffer[:size]); size > 0 {
			if c.tls != nil {
				n.observe(hal.Observation{ClearText: data})
			}
			n.receiver.Data(data)
		}
		if err != nil {
			return
		}
	}
}

func (n *Network) observe(o hal.Observation) {
	o.Time = n.tls.Clock.Now()
	n.Tell(o)
}
