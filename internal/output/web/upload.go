package web

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/judge"
)

// The limits of one upload.
const (
	maxUpload = 256 << 20
	maxFiles  = 200
)

// judged is what became of one capture of an upload.
type judged struct {
	Name, Run, Problem string
	Counts             term.Tally
}

// judge stores the captures of a form, and leads on to the report if there is just one.
func (s site) judge(w http.ResponseWriter, r *http.Request) error {
	dir, err := os.MkdirTemp(s.data, "upload-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	paths, device, err := receive(w, r, dir)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return fmt.Errorf("an upload may have %d MiB; `slacjudge judge` takes larger files (%w)", maxUpload>>20, err)
	}
	if err != nil {
		return badRequest{err}
	}
	v, im := view{Title: "Judged"}, importer.New(r.Context(), s.store, nil)
	var one judged
	withoutFolder := strings.NewReplacer(dir+string(filepath.Separator), "").Replace
	im.All(r.Context(), importer.Search{}.Inputs(r.Context(), paths), importer.Job{
		Begin: func(file importer.Input) event.Info {
			one = judged{Name: withoutFolder(file.Path), Counts: term.Tally{}}
			return event.Info{Mode: event.ModeImport, Program: version.Program(), Device: device, Path: one.Name}
		},
		Show: func(_ importer.Input, o judge.Outcome) { one.Counts[o.Verdict]++ },
		End: func(_ importer.Input, result importer.Result, err error) {
			one.Run = result.Run
			if err != nil {
				one.Problem = withoutFolder(err.Error())
			}
			v.Judged = append(v.Judged, one)
		},
	})
	if _, err := im.Close(r.Context()); err != nil {
		return err
	}
	switch {
	case len(v.Judged) == 0:
		return badRequest{errors.New("the upload holds no capture")}
	case len(v.Judged) > 1:
		render(w, http.StatusOK, v)
	case v.Judged[0].Problem != "":
		return badRequest{errors.New(v.Judged[0].Name + ": " + v.Judged[0].Problem)}
	default:
		http.Redirect(w, r, "/runs/"+url.PathEscape(v.Judged[0].Run), http.StatusSeeOther)
	}
	return nil
}

// receive writes a form's files into a folder. It returns the paths of those to judge, and the form's device.
func receive(w http.ResponseWriter, r *http.Request, dir string) (paths []string, device string, err error) {
	if r.ContentLength > maxUpload {
		return nil, "", &http.MaxBytesError{Limit: maxUpload}
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxUpload)
	form, err := r.MultipartReader()
	for parts := 0; err == nil; parts++ {
		var part *multipart.Part
		part, err = form.NextPart()
		switch {
		case err != nil:
		case parts > maxFiles:
			err = fmt.Errorf("an upload may have %d files; send more as one archive", maxFiles)
		case part.FormName() == "device":
			var name []byte
			name, err = io.ReadAll(io.LimitReader(part, 256))
			device = strings.TrimSpace(string(name))
		case part.FileName() != "":
			var path string
			path, err = save(part, dir)
			if filepath.Base(path) != "eventlog.csv" { // it is found beside its capture
				paths = append(paths, path)
			}
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return paths, device, err
}

func save(part *multipart.Part, dir string) (string, error) {
	name := part.FileName() // which has no folder
	if !filepath.IsLocal(name) || name == "." {
		return "", fmt.Errorf("%.80q is no name of a file", name)
	}
	path := filepath.Join(dir, name)
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return "", fmt.Errorf("%.80q: %w", name, errors.Unwrap(err))
	}
	_, err = io.Copy(f, part)
	return path, cmp.Or(err, f.Close())
}
