package main

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
)

func serveWeb(t *testing.T, data string, args ...string) string {
	t.Helper()
	return spawn(t, data, append([]string{"web", "--listen", "127.0.0.1:0"}, args...)...).await(`serving (\S+)/\n`)
}

// expectPage makes a request, with headers as names and values in turn, and returns the answer's body.
func expectPage(t *testing.T, client *http.Client, request *http.Request, status int, phrase string, headers ...string) string {
	t.Helper()
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	answer, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	body := string(testenv.Must(io.ReadAll(answer.Body)))
	if answer.StatusCode != status || !strings.Contains(body, phrase) {
		t.Errorf("%s: want %d and %q, got %d: %s", request.URL, status, phrase, answer.StatusCode, body[max(0, len(body)-600):])
	}
	return body
}

func get(address string) *http.Request {
	return testenv.Must(http.NewRequest(http.MethodGet, address, nil))
}

func upload(address string, files map[string][]byte) *http.Request {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for name, content := range files {
		testenv.Must(testenv.Must(form.CreateFormFile("file", name)).Write(content))
	}
	_ = form.Close()
	request := testenv.Must(http.NewRequest(http.MethodPost, address+"/judge", &body))
	request.Header.Set("Content-Type", form.FormDataContentType())
	return request
}

func TestTheWebRefusesStrangersAndBadUploads(t *testing.T) {
	t.Parallel()
	data, c := t.TempDir(), new(http.Client)
	site, capture := serveWeb(t, data), map[string][]byte{"../../a.pcap": slowAnswer(t)}
	expectPage(t, c, get(site), http.StatusMisdirectedRequest, "only to localhost", "Host", "rebound.invalid")
	expectPage(t, c, upload(site, capture), http.StatusForbidden, "other sites", "Origin", "http://other.invalid")
	expectPage(t, c, upload(site, capture), http.StatusForbidden, "other sites", "Origin", "null")
	expectPage(t, c, get(site), http.StatusOK, "No run.")
	expectPage(t, c, upload(site, map[string][]byte{"notes.pcap": []byte("text")}), http.StatusBadRequest, "notes.pcap: ")
	expectPage(t, c, upload(site, nil), http.StatusBadRequest, "no capture")
	large := upload(site, capture)
	large.ContentLength, large.GetBody = 1<<30, nil
	expectPage(t, &http.Client{Transport: &http.Transport{ExpectContinueTimeout: time.Minute}}, large, http.StatusRequestEntityTooLarge, "256 MiB", "Expect", "100-continue")
	expectPage(t, c, upload(site, capture), http.StatusOK, "TP_match_response", "Origin", site)
	expectPage(t, c, get(site+"/runs/absent"), http.StatusNotFound, "no such run")
	expectPage(t, c, get(site+"/?since=yesterday"), http.StatusBadRequest, "takes a date")
	expectSQL(t, data, "SELECT path FROM runs", `[{"path": "a.pcap"}]`)
	if left := testenv.Must(os.ReadDir(data)); len(left) != 1 {
		t.Errorf("the data folder holds %v", left)
	}
	expectSaid(t, slacjudge(t, data, "web", "--listen", "0.0.0.0:0"), exitError, "needs a token")
}

func TestTheWebAsksForItsToken(t *testing.T) {
	t.Parallel()
	lab, _ := serveOwn(t, t.TempDir(), "--web-listen", "127.0.0.1:0", "--token-file", tempText(t, "sesame\n"))
	site, c := lab.await(`pages at (\S+)/\n`), &http.Client{Jar: testenv.Must(cookiejar.New(nil))}
	login := func(token string, status int, phrase string) {
		request := testenv.Must(http.NewRequest(http.MethodPost, site+"/fleet", strings.NewReader(url.Values{"token": {token}}.Encode())))
		expectPage(t, c, request, status, phrase, "Content-Type", "application/x-www-form-urlencoded")
	}
	expectPage(t, c, get(site), http.StatusUnauthorized, "asks for its token")
	expectPage(t, c, upload(site, map[string][]byte{"a.pcap": slowAnswer(t)}), http.StatusUnauthorized, "asks for its token")
	expectPage(t, c, get(site), http.StatusUnauthorized, "token", "Authorization", "Bearer wrong")
	expectPage(t, c, get(site), http.StatusOK, "No run.", "Authorization", "Bearer sesame")
	login("wrong", http.StatusUnauthorized, "not the token")
	login("sesame", http.StatusOK, "Fleet by device")
	expectPage(t, c, get(site+"/running"), http.StatusOK, "Runs in progress")
}

func TestNothingOnTheWebHoldsAKey(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	run := newRun(t, data, twoCases("--fault", "wrong-match-cnf-nid")...)
	events, _ := storedRun(t, data, run)
	site, keys := serveWeb(t, data), 0
	for _, file := range []string{"", "/r.html", "/r.xml", "/r.json", "/r.csv", "/r.pcapng"} {
		body := expectPage(t, new(http.Client), get(site+"/runs/latest"+file), http.StatusOK, "CmSlacMatch_001")
		for _, e := range events {
			f, _ := mme.Parse(e.Frame.Data)
			if key, ok := mme.NMK.Get(f); ok {
				keys++
				if strings.Contains(body, string(key[:])) || strings.Contains(body, hex.EncodeToString(key[:])) {
					t.Errorf("%q holds a key", file)
				}
			}
		}
	}
	if keys == 0 {
		t.Error("the run has no key to look for")
	}
}

func TestTheWebInABrowser(t *testing.T) {
	b, data := newBrowser(t), t.TempDir()
	good, bad := newRun(t, data, twoCases("--device", "<i>box</i>")...), newRun(t, data, twoCases("--fault", "late-match-cnf")...)
	site := serveWeb(t, data)
	shows := func(s screen, phrase string) {
		t.Helper()
		waitUntil(t, "the page shows "+phrase, func() bool {
			text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.readyState == "complete" ? document.body.innerText : ""`))
			return strings.Contains(text, phrase)
		})
		if width := ask[int64](b, `document.documentElement.scrollWidth`); width > s.width {
			t.Errorf("the page with %q is %d wide on a screen of %d", phrase, width, s.width)
		}
	}
	for _, s := range []screen{desktop, phone} {
		for _, step := range []struct{ path, script, phrase string }{
			{"/", `document.querySelector('.filter [name=device]').value = '<i>box</i>'; document.querySelector('.filter button').click()`, "1 of 1, newest first"},
			{"/", `for (const pick of ['[name=from][value="` + good + `"]', '[name=to][value="` + bad + `"]', '.pages button']) document.querySelector(pick).click()`, "1 worse"},
			{"/", `const files = new DataTransfer();
				files.items.add(new File([Uint8Array.from(atob('` + base64.StdEncoding.EncodeToString(slowAnswer(t)) + `'), c => c.charCodeAt(0))], 'dropped.pcap'));
				document.body.dispatchEvent(new DragEvent('drop', {dataTransfer: files, bubbles: true, cancelable: true}))`, "151.237 ms"},
			{"/fleet", "", "Most-failed rules"}, {"/running", "", "No run."},
		} {
			if err := chromedp.Do(b.ctx, chromedp.EmulateViewport(s.width, s.height), chromedp.Navigate(site+step.path)); err != nil {
				t.Fatal(err)
			}
			shows(s, "slacjudge")
			ask[bool](b, `setTimeout(() => {`+step.script+`}); true`)
			shows(s, step.phrase)
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, request := range b.requests {
		if !strings.HasPrefix(request, site) && !strings.HasPrefix(request, "data:") {
			t.Errorf("a page asked for %s", request)
		}
	}
	if b.console != nil {
		t.Errorf("the pages logged %q", b.console)
	}
}

func TestABenchInALabWritesItsReportWhoseDigestImportChecks(t *testing.T) {
	t.Parallel()
	archive, atBench := t.TempDir(), filepath.Join(t.TempDir(), "r.html")
	_, lab := serveOwn(t, archive)
	expectSaid(t, slacjudge(t, t.TempDir(), "run", "--sut", "evcc", "--nats", lab, "--operator", "bench 3", "-o", atBench), exitPass, "wrote")
	_, want := written(t, archive, "r.html", "report", "latest")
	if got := string(testenv.Must(os.ReadFile(atBench))); got != want || !strings.Contains(got, "<th>Operator</th><td><p>bench 3</p>") {
		t.Errorf("the bench's report has %d bytes, and the archive's %d", len(got), len(want))
	}
	digest := regexp.MustCompile(`SHA-256 (\w{64})`).FindStringSubmatch(want)[1]
	succeeds(t, archive, "relabel", "latest", "--device", "renamed")
	file, _ := written(t, archive, "r.slacrun", "export", "latest")
	here := t.TempDir()
	expectSaid(t, slacjudge(t, here, "import", version1Run, "--digest", digest), exitError, "not the evidence of that report")
	expectSaid(t, slacjudge(t, here, "import", file, "--digest", digest), exitPass, digest)
	expectSQL(t, here, "SELECT device FROM runs", `[{"device": "renamed"}]`)
}
