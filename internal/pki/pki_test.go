package pki

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha1"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

func written(t *testing.T) (*Test, Files) {
	made, folder := testenv.Must(NewTest()), filepath.Join(t.TempDir(), "pki")
	if err := made.Write(folder); err != nil {
		t.Fatal(err)
	}
	return made, In(folder)
}

func put(t *testing.T, parts ...[]byte) string {
	path := filepath.Join(t.TempDir(), "file.pem")
	if err := os.WriteFile(path, slices.Concat(parts...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOpenSSLAcceptsTheTestPKI(t *testing.T) {
	openssl := testenv.Tool(t, "openssl")
	_, f := written(t)
	for chain, root := range map[string]string{f.Certificate: f.Root, f.Contract: f.ContractRoot} {
		if out, err := exec.Command(openssl, "verify", "-x509_strict", "-CAfile", root, "-untrusted", chain, chain).CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, out)
		}
	}
}

// Other stacks check the path lengths and the charger's domain component.
func TestTheTestPKIHasTheShapeOfISO15118(t *testing.T) {
	made, f := written(t)
	var got []string
	for _, der := range slices.Concat(made.Charger.Certificate, testenv.Must(LoadContract(f.Contract, f.ContractKey)).Chain()) {
		c := testenv.Must(x509.ParseCertificate(der))
		got = append(got, fmt.Sprint(c.Subject.Names[len(c.Subject.Names)-1].Value, " ", c.IsCA, c.MaxPathLen))
	}
	if want := []string{"CPO false -1", "V2G true 0", "V2G true 1", "MO false -1", "MO true 0", "MO true 1"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	for _, key := range []string{f.Key, f.ContractKey} {
		if mode := testenv.Must(os.Stat(key)).Mode().Perm(); mode != 0o600 {
			t.Errorf("%s has the mode %o", key, mode)
		}
	}
}

func TestAContractLeavesOutItsRootAndItsKey(t *testing.T) {
	made, f := written(t)
	all := put(t, testenv.Must(os.ReadFile(f.ContractKey)), testenv.Must(os.ReadFile(f.Contract)), testenv.Must(os.ReadFile(f.ContractRoot)))
	if got := testenv.Must(LoadContract(all, all)).Chain(); !slices.EqualFunc(got, made.Contract.Chain(), bytes.Equal) {
		t.Errorf("the chain has %d parts", len(got))
	}
}

func TestAContractThatNoSessionCanCarryIsRefused(t *testing.T) {
	made, f := written(t)
	selfSigned := func(curve elliptic.Curve, subject pkix.Name, more ...[]byte) [2]string {
		key, template := testenv.Must(ecdsa.GenerateKey(curve, rand.Reader)), &x509.Certificate{Subject: subject}
		der := testenv.Must(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key))
		return [2]string{put(t, encodePEM("CERTIFICATE", append([][]byte{der}, more...)...)),
			put(t, encodePEM("PRIVATE KEY", testenv.Must(x509.MarshalPKCS8PrivateKey(key))))}
	}
	good := pkix.Name{CommonName: "ZZ-TST-C00000001-7"}
	for want, files := range map[string][2]string{
		"private key does not match": {f.Contract, f.Key},
		"no such file":               {f.Contract + ".gone", f.ContractKey},
		"PEM with no password":       {f.Contract, put(t, encodePEM("ENCRYPTED PRIVATE KEY", []byte("secret")))},
		`"ZZTSTE1" is no eMAID`:      {f.Certificate, f.Key},
		"not on the curve P-256":     selfSigned(elliptic.P384(), good),
		"carries at most 800":        selfSigned(elliptic.P256(), pkix.Name{CommonName: good.CommonName, Organization: []string{strings.Repeat("x", 300)}}),
		"it has 5 sub-CAs":           selfSigned(elliptic.P256(), good, slices.Repeat(made.Contract.Chain()[1:2], 5)...),
		"certificate 2: x509":        selfSigned(elliptic.P256(), good, []byte("rubbish")),
	} {
		if _, err := LoadContract(files[0], files[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// recorder keeps each write of a connection.
type recorder struct {
	net.Conn
	writes [][]byte
}

func (r *recorder) Write(data []byte) (int, error) {
	r.writes = append(r.writes, bytes.Clone(data))
	return r.Conn.Write(data)
}

func clientHello(roots Roots) []byte {
	near, far := net.Pipe()
	_ = far.Close()
	sent := &recorder{Conn: near}
	_, _ = Client(sent, roots) // nobody answers
	return sent.writes[0]
}

func TestTheClientHelloNamesEachRoot(t *testing.T) {
	made, f := written(t)
	roots := testenv.Must(LoadRoots("roots", put(t, testenv.Must(os.ReadFile(f.Root)), testenv.Must(os.ReadFile(f.ContractRoot)))))
	first, second := sha1.Sum(made.charger.root.Raw), sha1.Sum(made.contract.root.Raw)
	// RFC 6066: the type 3, the lengths of the extension and of its list, and each hash after the identifier 3.
	want := testenv.Must(hex.DecodeString(fmt.Sprintf("0003002c002a03%x03%x", first, second)))
	hello := clientHello(roots)
	if !bytes.HasSuffix(hello, want) {
		t.Errorf("%x does not end in %x", hello, want)
	}
	if got := namedRoots(hello[recordHeaderLen:]); len(got) != 2 || got[1] != fmt.Sprintf("the certificate with SHA-1 %x", second) {
		t.Errorf("it reads as %q", got)
	}
}

func TestEveryWayToNameARootIsRead(t *testing.T) {
	name := testenv.Must(asn1.Marshal(pkix.Name{CommonName: "Root"}.ToRDNSequence()))
	list := slices.Concat([]byte{preAgreed, keyHash}, make([]byte, sha1.Size), []byte{subjectName, 0, byte(len(name))}, name, []byte{subjectName, 0, 0, 9})
	got := namedRoots(clientHello(Roots{TrustedCAKeys: string(append([]byte{0, byte(len(list))}, list...))})[recordHeaderLen:])
	want := []string{"a root agreed beforehand", "the key with SHA-1 " + strings.Repeat("0", 40), `the subject "CN=Root"`, "an unreadable subject"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzNamedRoots(f *testing.F) {
	f.Add(clientHello(testenv.Must(NewTest()).V2GRoot)[recordHeaderLen:])
	f.Fuzz(func(t *testing.T, hello []byte) {
		if names := namedRoots(hello); len(names) > len(hello) {
			t.Fatalf("%d names in %d bytes", len(names), len(hello))
		}
	})
}

func TestALongMessageIsOneRecord(t *testing.T) {
	made, message := testenv.Must(NewTest()), make([]byte, 4000)
	near, far := net.Pipe()
	vehicle, charger := &recorder{Conn: near}, &recorder{Conn: far}
	go func() {
		if stream, err := Accept(charger, made.Charger); err == nil {
			_, _ = io.ReadFull(stream, make([]byte, len(message)))
			_, _ = stream.Write(message)
		}
		_ = far.Close()
	}()
	stream := testenv.Must(Client(vehicle, made.V2GRoot))
	testenv.Must(stream.Write(message))
	testenv.Must(io.ReadAll(stream))
	for _, end := range []*recorder{vehicle, charger} {
		last := end.writes[len(end.writes)-1]
		if size := int(last[3])<<8 | int(last[4]); size < len(message) {
			t.Errorf("the last record has %d bytes", size)
		}
	}
}
