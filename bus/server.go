package bus

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

// Server describes a NATS server inside this process. It syncs each message to disk before it acknowledges it.
type Server struct {
	Dir string // for its files; no other server may be using it
	// Listen is HOST:PORT, with port 0 for any. If it is empty, the server opens no port.
	Listen string

	// Clients must show the token of Access.TokenFile or one of the NKeys (public keys), if there
	// are any, and a certificate from Access.CA, if that is set.
	Access
	NKeys []string
}

// Start runs a server, and returns the log on it. Closing the log stops the server.
func Start(ctx context.Context, s Server) (*Log, error) {
	opts, self, err := s.options()
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return nil, fmt.Errorf("event log: %w", err)
	}
	if err := probe(s.Dir); err != nil {
		return nil, err
	}
	inner, err := server.NewServer(opts)
	if err != nil {
		return nil, fmt.Errorf("starting the NATS server: %w", err)
	}
	own := newOwnServer(inner, s.Dir)
	inner.SetLogger(&own.log, false, false)
	inner.Start()
	for !own.log.fatal.Load() && ctx.Err() == nil && !inner.ReadyForConnections(time.Second) {
		continue
	}
	l := &Log{server: own}
	err = ctx.Err()
	if own.log.fatal.Load() {
		err = own.explain(errors.New("the NATS server did not start"))
	}
	if err == nil {
		quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}) // each shows as a failed call too
		l.conn, err = nats.Connect("", append([]nats.Option{nats.InProcessServer(inner), self, quiet}, connection...)...)
	}
	if err == nil {
		err = l.attach(ctx, true)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	go own.watch()
	return l, nil
}

// options returns the server's options, and the credentials with which this process joins it.
func (s Server) options() (*server.Options, nats.Option, error) {
	opts := &server.Options{
		JetStream: true, StoreDir: s.Dir, SyncAlways: true, JetStreamMaxStore: 1 << 50, // the disk is the limit
		DontListen: s.Listen == "", NoSigs: true, DisableJetStreamBanner: true,
	}
	var err error
	if opts.Authorization, err = textfile.Token(s.TokenFile); err != nil {
		return nil, nil, err
	}
	if opts.TLSConfig, err = s.tls(); err != nil {
		return nil, nil, err
	}
	if s.CA != "" && s.Cert == "" {
		return nil, nil, errors.New("a server that checks clients' certificates needs one of its own")
	}
	opts.TLSVerify, opts.TLSTimeout, opts.AuthTimeout = s.CA != "", requestTimeout.Seconds(), 2*requestTimeout.Seconds()
	if s.Listen != "" {
		if opts.Host, opts.Port, err = s.address(); err != nil {
			return nil, nil, err
		}
	}
	if len(s.NKeys) == 0 {
		return opts, nats.Token(opts.Authorization), nil
	}
	self, err := nkeys.CreateUser()
	if err != nil {
		return nil, nil, err
	}
	public, err := self.PublicKey()
	for i, key := range append([]string{public}, s.NKeys...) {
		if !nkeys.IsValidPublicUserKey(key) { // not quoted: it may be the seed
			return nil, nil, fmt.Errorf("allowed nkey %d is not a user's public key, which begins with U", i)
		}
		opts.Nkeys = append(opts.Nkeys, &server.NkeyUser{Nkey: key})
	}
	return opts, nats.Nkey(public, self.Sign), err
}

// address parses Listen, and refuses to open the log to a network without authentication.
func (s Server) address() (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(s.Listen)
	number, bad := strconv.ParseUint(digits, 10, 16)
	if err != nil || bad != nil {
		return "", 0, fmt.Errorf("%q is not an address such as 127.0.0.1:4222", s.Listen)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if !net.ParseIP(host).IsLoopback() && s.TokenFile == "" && len(s.NKeys) == 0 && s.CA == "" {
		return "", 0, fmt.Errorf("%s is not a loopback address: %w", s.Listen, ErrUnguarded)
	}
	if number == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(number), nil
}

// ErrUnguarded refuses a server that anyone on a network could join.
var ErrUnguarded = errors.New("traces hold network keys and vehicle addresses, so serving them to a network needs authentication")

// URL is where this process's own server listens, or "".
func (l *Log) URL() string {
	if l.server == nil || l.server.Addr() == nil {
		return ""
	}
	return l.server.ClientURL()
}

// Broken returns a context that ends, with the cause, if this process's own server
// takes no more messages, as after a full disk. Only a new server mends that.
func (l *Log) Broken() context.Context {
	if l.server == nil {
		return context.Background()
	}
	return l.server.broken
}
