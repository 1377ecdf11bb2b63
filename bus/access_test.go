package bus

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

func file(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(0, os.WriteFile(path, content, 0o600))(t)
	return path
}

func public(t *testing.T, pair nkeys.KeyPair) string { return must(pair.PublicKey())(t) }

// certificate returns a certificate for the loopback address that is its own authority.
func certificate(t *testing.T) Access {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}},
		IsCA: true, BasicConstraintsValid: true,
	}
	cert := file(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))(t)}))
	return Access{Cert: cert, CA: cert, Key: file(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))(t)}))}
}

// expectAdmitted tries a server with each access: only the first n may join and write.
func expectAdmitted(t *testing.T, url string, n int, accesses ...Access) {
	t.Helper()
	for i, access := range accesses {
		log, err := Connect(t.Context(), Remote{URL: url, Access: access, Create: true})
		if err == nil {
			_, err = log.Append(t.Context(), first, Events, nil)
			log.Close()
		}
		if (err == nil) != (i < n) {
			t.Errorf("access %d: %v", i, err)
		}
	}
}

func TestOurServerAdmitsOnlyThoseWhoShowWhatItAsksFor(t *testing.T) {
	token, wrongToken := Access{TokenFile: file(t, []byte("right\n"))}, Access{TokenFile: file(t, []byte("wrong"))}
	user := must(nkeys.CreateUser())(t)
	nkey, wrongNKey := Access{NKey: file(t, must(user.Seed())(t))}, Access{NKey: file(t, must(must(nkeys.CreateUser())(t).Seed())(t))}
	cert, other := certificate(t), certificate(t)
	url := func(access Access, keys ...string) string {
		return start(t, Server{Listen: "127.0.0.1:0", Access: access, NKeys: keys}).URL()
	}
	expectAdmitted(t, url(token), 1, token, Access{}, wrongToken, nkey)
	expectAdmitted(t, url(Access{}, public(t, user)), 1, nkey, Access{}, wrongNKey, token)
	expectAdmitted(t, url(token, public(t, user)), 2, nkey, token, Access{}, wrongNKey, wrongToken)
	expectAdmitted(t, url(cert), 1, cert, Access{}, Access{CA: cert.CA}, Access{CA: cert.CA, Cert: other.Cert, Key: other.Key})
	expectAdmitted(t, url(Access{Cert: cert.Cert, Key: cert.Key, TokenFile: token.TokenFile}), 1,
		Access{CA: cert.CA, TokenFile: token.TokenFile}, Access{CA: cert.CA}, Access{CA: other.CA, TokenFile: token.TokenFile})
}

func TestACredentialsFileJoinsAnOperatorsServer(t *testing.T) {
	operator, system, account := must(nkeys.CreateOperator())(t), must(nkeys.CreateAccount())(t), must(nkeys.CreateAccount())(t)
	claims := jwt.NewAccountClaims(public(t, account))
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: -1, MemoryStorage: -1, Streams: -1, Consumer: -1}
	config := fmt.Sprintf("listen: 127.0.0.1:-1\njetstream {store_dir: %q}\noperator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[3]s: %s, %s: %s}",
		t.TempDir(), must(jwt.NewOperatorClaims(public(t, operator)).Encode(operator))(t),
		public(t, system), must(jwt.NewAccountClaims(public(t, system)).Encode(operator))(t), public(t, account), must(claims.Encode(operator))(t))
	opts := must(server.ProcessConfigFile(file(t, []byte(config))))(t)
	opts.NoSigs = true
	s := newOwnServer(must(server.NewServer(opts))(t), "")
	s.Start()
	defer s.stop()
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	creds := func(issuer nkeys.KeyPair) Access {
		user := must(nkeys.CreateUser())(t)
		token := must(jwt.NewUserClaims(public(t, user)).Encode(issuer))(t)
		return Access{Creds: file(t, must(jwt.FormatUserConfig(token, must(user.Seed())(t)))(t))}
	}
	if _, err := Connect(t.Context(), Remote{URL: s.ClientURL(), Access: creds(account)}); err == nil || !strings.Contains(err.Error(), "slacjudge serve") {
		t.Errorf("joining before any serve: %v", err)
	}
	expectAdmitted(t, s.ClientURL(), 1, creds(account), Access{}, creds(must(nkeys.CreateAccount())(t)))
	if join(t, Remote{URL: s.ClientURL(), Access: creds(account)}).Synced() {
		t.Error("somebody else's server is taken to sync")
	}
}

// Only the options are made here, so nothing is bound.
func TestOnlyLoopbackIsServedWithoutAuthentication(t *testing.T) {
	cert := certificate(t)
	for listen, open := range map[string]bool{
		"127.0.0.1:4222": true, "[::1]:0": true, "localhost:1": true,
		":4222": false, "0.0.0.0:4222": false, "[::]:4222": false, "192.0.2.1:4222": false, "lab.invalid:4222": false,
	} {
		for _, access := range []Access{{}, {Cert: cert.Cert, Key: cert.Key}} { // encryption alone admits anyone
			if _, _, err := (Server{Listen: listen, Access: access}).options(); (err == nil) != open || !open && !errors.Is(err, ErrUnguarded) {
				t.Errorf("%s: %v", listen, err)
			}
		}
		if _, _, err := (Server{Listen: listen, Access: cert}).options(); err != nil {
			t.Errorf("%s with client certificates: %v", listen, err)
		}
	}
	if _, _, err := (Server{Listen: ":1", Access: Access{TokenFile: file(t, []byte(" \n"))}}).options(); err == nil {
		t.Error("an empty token counts as authentication")
	}
}

func TestNoSecretIsEchoed(t *testing.T) {
	address := strings.TrimPrefix(start(t, Server{Listen: "127.0.0.1:0", Access: Access{TokenFile: file(t, []byte("t"))}}).URL(), "nats://")
	for _, form := range []string{"nats://u:SECRET@%s", "SECRET@%s", "nats://SECRET@%[1]s,nats://u:SECRET@%[1]s", "nats://u:SECRET%%zz@%s", "nats://u:SECRET/x@%s"} {
		_, err := Connect(t.Context(), Remote{URL: fmt.Sprintf(form, address)})
		if err == nil || strings.Contains(err.Error(), "SECRET") || !strings.Contains(err.Error(), address) {
			t.Errorf("%s: %v", form, err)
		}
	}
	seed := string(must(must(nkeys.CreateUser())(t).Seed())(t))
	if _, _, err := (Server{NKeys: []string{seed}}).options(); err == nil || strings.Contains(err.Error(), seed) {
		t.Errorf("a seed in place of a public key: %v", err)
	}
}

func TestSecretsMayBeSavedByAWindowsEditor(t *testing.T) {
	saved := func(path string) string {
		return file(t, []byte("\ufeff"+strings.ReplaceAll(string(must(os.ReadFile(path))(t))+"\n", "\n", "\r\n")))
	}
	plain, user := certificate(t), must(nkeys.CreateUser())(t)
	plain.TokenFile = file(t, []byte("secret"))
	for _, c := range []struct {
		server Server
		client Access
	}{
		{Server{Access: plain}, Access{TokenFile: saved(plain.TokenFile), Cert: saved(plain.Cert), Key: saved(plain.Key), CA: saved(plain.CA)}},
		{Server{NKeys: []string{public(t, user)}}, Access{NKey: saved(file(t, must(user.Seed())(t)))}},
	} {
		c.server.Dir, c.server.Listen = t.TempDir(), "127.0.0.1:0"
		log := must(Start(t.Context(), c.server))(t)
		expectAdmitted(t, log.URL(), 1, c.client)
		log.Close()
	}
}

func TestALoneServerWithALeafNodeLinkKeepsOneReplica(t *testing.T) {
	start := func(opts *server.Options) *server.Server {
		opts.Host, opts.Port, opts.NoSigs = "127.0.0.1", server.RANDOM_PORT, true
		s := must(server.NewServer(opts))(t)
		s.Start()
		t.Cleanup(s.Shutdown)
		if !s.ReadyForConnections(time.Minute) {
			t.Fatal("the server did not start")
		}
		return s
	}
	hub := &server.Options{LeafNode: server.LeafNodeOpts{Host: "127.0.0.1", Port: server.RANDOM_PORT}}
	start(hub)
	leaf := start(&server.Options{ServerName: "leaf", JetStream: true, StoreDir: t.TempDir(), JetStreamDomain: "bench", LeafNode: server.LeafNodeOpts{
		Remotes: []*server.RemoteLeafOpts{{URLs: server.RoutesFromStr(fmt.Sprintf("nats://127.0.0.1:%d", hub.LeafNode.Port))}},
	}})
	log := must(Connect(t.Context(), Remote{URL: leaf.ClientURL(), Create: true}))(t)
	defer log.Close()
	if log.conn.ConnectedClusterName() == "" || log.Replicas() != 1 {
		t.Errorf("the cluster name is %q, and the log has %d replicas", log.conn.ConnectedClusterName(), log.Replicas())
	}
}
