// Package web serves a store's runs, reports and fleet to a browser, and judges the captures that it is given.
package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/store"
)

// Options say where to serve, and to whom.
type Options struct {
	Listen string // HOST:PORT
	// TokenFile holds the token that every visitor must give. Only a loopback address may do without.
	TokenFile string
	// Cert and Key are the files for TLS, if any.
	Cert, Key string
}

// Server is bound to its address, and not yet serving.
type Server struct {
	listener net.Listener
	token    string
	tls      bool
}

// Listen checks the options, and takes the address.
func Listen(o Options) (*Server, error) {
	host, port, err := net.SplitHostPort(o.Listen)
	if err != nil {
		return nil, fmt.Errorf("%q is not an address such as 127.0.0.1:8080", o.Listen)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	s := &Server{tls: o.Cert+o.Key != ""}
	if s.token, err = textfile.Token(o.TokenFile); err != nil {
		return nil, err
	}
	if s.token == "" && !isLoopback(host) {
		return nil, fmt.Errorf("results hold vehicles' addresses, so serving them on %s needs a token: give --token-file a file that holds one", o.Listen)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if s.tls {
		pair, err := textfile.KeyPair(o.Cert, o.Key)
		if err != nil {
			return nil, fmt.Errorf("TLS certificate and key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	s.listener, err = net.Listen("tcp", net.JoinHostPort(host, port))
	if err == nil && s.tls {
		s.listener = tls.NewListener(s.listener, config)
	}
	return s, err
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// URL is that of the first page.
func (s *Server) URL() string {
	return map[bool]string{false: "http://", true: "https://"}[s.tls] + s.listener.Addr().String() + "/"
}

// Close gives the address up.
func (s *Server) Close() { _ = s.listener.Close() }

// Serve serves a store until ctx ends. Uploads wait in its data folder while they are judged.
func (s *Server) Serve(ctx context.Context, st *store.Store, data string) error {
	server := &http.Server{
		Handler:           s.guard(newSite(st, data)),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Minute, IdleTimeout: 2 * time.Minute,
		ErrorLog: log.New(io.Discard, "", 0), // failed handshakes and the like are the visitor's trouble
	}
	ended := make(chan error, 1)
	go func() { ended <- server.Serve(s.listener) }()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
	}
	patience, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	if err := server.Shutdown(patience); errors.Is(err, context.DeadlineExceeded) {
		return server.Close()
	}
	return nil
}

const cookieName = "slacjudge"

// guard lets through the requests that come from our own pages, by a name of ours or with the token.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "frame-ancestors 'none'; form-action 'self'") // each page has the rest
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		origin, err := url.Parse(r.Header.Get("Origin"))
		switch {
		case s.token == "" && !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			// Another site may have pointed its own name at this machine. With a token, it would lack the cookie.
			http.Error(w, "Without a token, this server answers only to localhost.", http.StatusMisdirectedRequest)
		case r.Header.Get("Origin") != "" && (err != nil || origin.Host != r.Host):
			http.Error(w, "This server takes no requests from other sites' pages.", http.StatusForbidden)
		case s.token == "" || s.admits(r):
			next.ServeHTTP(w, r)
		default:
			s.login(w, r)
		}
	})
}

// secret is the cookie's value for a token. Being a digest, it also compares in constant time.
func secret(token string) []byte {
	sum := sha256.Sum256([]byte("cookie " + token))
	return hex.AppendEncode(nil, sum[:])
}

func (s *Server) admits(r *http.Request) bool {
	bearer, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	shown := secret(bearer)
	if cookie, err := r.Cookie(cookieName); err == nil && bearer == "" {
		shown = []byte(cookie.Value)
	}
	return subtle.ConstantTimeCompare(shown, secret(s.token)) == 1
}

// login asks for the token, and takes it at whichever page the visitor wanted.
func (s *Server) login(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 64<<10)
	given := strings.TrimSpace(r.PostFormValue("token"))
	if subtle.ConstantTimeCompare(secret(given), secret(s.token)) != 1 {
		w.Header().Set("WWW-Authenticate", "Bearer")
		render(w, http.StatusUnauthorized, view{Title: "Token", Login: true, Refused: given != ""})
		return
	}
	http.SetCookie(w, &http.Cookie{Name: cookieName, Value: string(secret(s.token)), Path: "/", HttpOnly: true, Secure: s.tls, SameSite: http.SameSiteLaxMode})
	http.Redirect(w, r, "/"+strings.TrimLeft(r.URL.RequestURI(), `/\`), http.StatusSeeOther)
}
