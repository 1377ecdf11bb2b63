package web

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/diff"
	"github.com/slacjudge/slacjudge/internal/output/export"
	"github.com/slacjudge/slacjudge/internal/output/fleet"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/report/page"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

var (
	//go:embed web.css
	style string
	//go:embed web.html
	text string
	//go:embed drop.js
	dropScript string

	pages = page.New(style, text)
)

const runsOnPage = 100

// site is the pages of one store.
type site struct {
	store *store.Store
	data  string
}

// view fills our own pages. Its other parts say which page it is.
type view struct {
	Title string
	Query url.Values
	// Refresh says that what the page shows is still changing.
	Refresh bool

	Login, Refused bool
	Problem        string
	List           *list
	Diff           *diff.Diff
	Judged         []judged
	// Run and Groupings are for the bar above a report and the fleet.
	Run       string
	Groupings []string
}

type list struct {
	Runs         []listed
	Total        int
	Older, Newer string // addresses
}

type listed struct {
	store.Run
	Verdict judge.Verdict
	Counts  term.Tally
	About   string
}

var errNoPage = errors.New("there is no such page")

// badRequest marks a mistake of the visitor's.
type badRequest struct{ error }

func newSite(s *store.Store, data string) http.Handler {
	site, mux := site{s, data}, http.NewServeMux()
	for pattern, handler := range map[string]func(http.ResponseWriter, *http.Request) error{
		"GET /{$}": site.runs, "GET /running": site.runs, "GET /runs/{id}": site.report, "GET /runs/{id}/{file}": site.download,
		"GET /fleet": site.fleet, "GET /diff": site.diff, "POST /judge": site.judge,
		"GET /": func(http.ResponseWriter, *http.Request) error { return errNoPage },
		"GET /drop.js": func(w http.ResponseWriter, _ *http.Request) error {
			w.Header().Set("Content-Type", "text/javascript")
			_, err := io.WriteString(w, dropScript)
			return err
		},
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := handler(w, r); err != nil {
				render(w, statusOf(err), view{Title: "That did not work", Problem: err.Error()})
			}
		})
	}
	return mux
}

func statusOf(err error) int {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	_, mistake := errors.AsType[badRequest](err)
	switch {
	case tooLarge:
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, store.ErrNoRun), errors.Is(err, errNoPage):
		return http.StatusNotFound
	case mistake:
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

func (e badRequest) Unwrap() error { return e.error }

func render(w http.ResponseWriter, status int, v view) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_ = pages.Execute(w, v) // only the visitor's leaving can fail it
}

// renderBelowBar serves a page that also stands alone as a file, with our bar at its top.
func renderBelowBar(w http.ResponseWriter, v view, write func(io.Writer) error) error {
	var whole bytes.Buffer
	if err := write(&whole); err != nil {
		return err
	}
	head, body, _ := strings.Cut(whole.String(), "<body>")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	fmt.Fprint(w, head, "<body>")
	_ = pages.ExecuteTemplate(w, "bar", v)
	fmt.Fprint(w, body)
	return nil
}

func filterOf(query url.Values) (store.Filter, error) {
	filter, err := choose.Runs{
		Device: strings.TrimSpace(query.Get("device")), Labels: strings.Fields(strings.Join(query["label"], " ")),
		Since: query.Get("since"), Until: query.Get("until"), NoSimulated: query.Get("real") != "",
	}.Filter()
	if err != nil {
		return filter, badRequest{err}
	}
	return filter, nil
}

func (s site) runs(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	filter, err := filterOf(query)
	if err != nil {
		return err
	}
	v := view{Title: "Runs", Query: query, List: new(list)}
	if r.URL.Path == "/running" {
		v.Title, v.Refresh, filter.Unfinished = "Runs in progress", true, true
	}
	skip, _ := strconv.Atoi(query.Get("skip"))
	skip = max(0, skip)
	runs, total, err := s.store.Newest(r.Context(), filter, skip, runsOnPage)
	if err != nil {
		return err
	}
	for _, run := range runs {
		v.List.Runs = append(v.List.Runs, listed{run, report.Verdict(run), run.Tally, report.About(run)})
	}
	at := func(skip int) string {
		other := r.URL.Query()
		other.Set("skip", strconv.Itoa(skip))
		return "?" + other.Encode()
	}
	v.List.Total = total
	if skip > 0 {
		v.List.Newer = at(max(0, skip-runsOnPage))
	}
	if skip < total-runsOnPage {
		v.List.Older = at(skip + runsOnPage)
	}
	render(w, http.StatusOK, v)
	return nil
}

func (s site) report(w http.ResponseWriter, r *http.Request) error {
	rep, err := report.Load(r.Context(), s.store, r.PathValue("id"))
	if err != nil {
		return badRequest{err}
	}
	if !rep.Ended {
		w.Header().Set("Refresh", "15")
	}
	return renderBelowBar(w, view{Run: rep.Run}, report.Set{Reports: []*report.Report{rep}}.WriteHTML)
}

// download gives a report in any format, or an export. Exports are anonymized, since they would hold keys.
func (s site) download(w http.ResponseWriter, r *http.Request) error {
	run, err := s.store.Run(r.Context(), r.PathValue("id"))
	if err != nil {
		return badRequest{err}
	}
	dir, err := os.MkdirTemp(s.data, "download-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	name := run.ID + strings.ToLower(filepath.Ext(r.PathValue("file")))
	path := filepath.Join(dir, "file"+filepath.Ext(name))
	if _, unknown := export.FormOf(path); unknown == nil {
		_, err = export.Run(r.Context(), s.store, run.ID, path, true)
	} else {
		err = s.writeReport(r, run.ID, path)
	}
	if err != nil {
		return err
	}
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	http.ServeFile(w, r, path)
	return nil
}

func (s site) writeReport(r *http.Request, run, path string) error {
	if _, err := report.FormatOf(path); err != nil {
		return badRequest{errors.New("a download ends in .html, .xml, .json, .csv, .pcapng or .slacrun")}
	}
	set, err := report.LoadSet(r.Context(), s.store, []report.Named{{Run: run}}, false)
	if err != nil {
		return err
	}
	return set.WriteFile(path)
}

func (s site) fleet(w http.ResponseWriter, r *http.Request) (err error) {
	var q fleet.Question
	query := r.URL.Query()
	q.Filter, err = filterOf(query)
	if err == nil {
		q.By, err = fleet.ParseGrouping(cmp.Or(query.Get("by"), "device"))
	}
	if err == nil {
		q.Versus, err = fleet.ParseVersus(query.Get("baseline"), query.Get("candidate"))
	}
	var f *fleet.Fleet
	if err == nil {
		f, err = fleet.Load(r.Context(), s.store, q)
	}
	if err != nil {
		return badRequest{err}
	}
	v := view{Query: query, Groupings: []string{"device", "vendor", "evse-vendor"}}
	return renderBelowBar(w, v, func(w io.Writer) error { return f.WriteHTML(w, 20) })
}

func (s site) diff(w http.ResponseWriter, r *http.Request) (err error) {
	v := view{Title: "Two runs compared", Query: r.URL.Query()}
	if v.Query.Get("from") == "" || v.Query.Get("to") == "" {
		return badRequest{errors.New("choose two runs in the list: one under From, and one under To")}
	}
	v.Diff, err = diff.Load(r.Context(), s.store, v.Query.Get("from"), v.Query.Get("to"))
	if err != nil {
		return badRequest{err}
	}
	render(w, http.StatusOK, v)
	return nil
}
