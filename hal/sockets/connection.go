package sockets

import (
	"bytes"
	"context"
	"net"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/pki"
)

// connection is a TCP connection, with TLS on it or not.
type connection struct {
	outbox chan []byte // a nil entry closes our direction
	abort  func()      // nil until the connection is established
}

func newConnection() *connection { return &connection{outbox: make(chan []byte, 64)} }

// drop resets the connection, so that the kernel repeats nothing into a later case. It reports whether there was one.
func (c *connection) drop() bool {
	if c == nil || c.abort == nil {
		return false
	}
	c.abort()
	return true
}

// layer puts TLS on a connection if it is to have it.
type layer func(*net.TCPConn) (net.Conn, error)

func plain(tcp *net.TCPConn) (net.Conn, error) { return tcp, nil }

// serve runs the current connection, which has just been established, in the background.
func (n *Network) serve(tcp *net.TCPConn, upgrade layer) {
	ctx, cancel := context.WithCancel(context.Background())
	c, r := n.conn, n.receiver
	c.abort = func() {
		cancel()
		_ = tcp.SetLinger(0)
		_ = tcp.Close()
	}
	go func() {
		stream, err := upgrade(tcp)
		if err == nil {
			go n.write(ctx, c.outbox, stream, tcp)
			n.read(stream, r)
		} else if ctx.Err() == nil {
			n.tell(hal.Observation{Report: &hal.Report{Name: hal.TLS, Error: err.Error()}})
			_ = tcp.Close()
		}
		if ctx.Err() == nil {
			r.Closed()
		}
	}()
}

func (n *Network) read(stream net.Conn, r hal.Receiver) {
	_, secure := stream.(pki.Stream)
	for buffer := make([]byte, 1<<14); ; {
		size, err := stream.Read(buffer)
		if data := bytes.Clone(buffer[:size]); size > 0 {
			if secure {
				n.tell(hal.Observation{ClearText: data})
			}
			r.Data(data)
		}
		if err != nil {
			return
		}
	}
}

// write empties the outbox. It hangs up only its own direction: closing both would
// answer the peer's last message with a reset, and hide whether the peer closes by itself.
func (n *Network) write(ctx context.Context, outbox <-chan []byte, stream net.Conn, tcp *net.TCPConn) {
	encrypted, secure := stream.(pki.Stream)
	for {
		var data []byte
		select {
		case <-ctx.Done():
			return
		case data = <-outbox:
		}
		if data == nil {
			if secure {
				_ = encrypted.CloseWrite()
			}
			_ = tcp.CloseWrite()
			return
		}
		if secure {
			n.tell(hal.Observation{ClearText: data, Outbound: true})
		}
		if _, err := stream.Write(data); err != nil {
			return
		}
	}
}
