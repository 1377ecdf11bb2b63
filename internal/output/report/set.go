package report

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/outfile"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

// Set is the reports that go into one file: that of one run, or those of a folder of captures.
type Set struct {
	Reports []*Report
	// Many makes the file a list, even of one.
	Many bool
}

// Named is a stored run under the path by which it was judged, or the error of a file that could not be.
type Named struct {
	Path, Run string
	Err       error
}

// LoadSet reads the reports of some runs.
func LoadSet(ctx context.Context, s *store.Store, runs []Named, many bool) (Set, error) {
	set := Set{Many: many || len(runs) > 1}
	for i, named := range runs {
		var (
			r   *Report
			err error
		)
		if named.Err != nil {
			r, err = unjudged(named.Err)
		} else {
			r, err = Load(ctx, s, named.Run)
		}
		if err != nil {
			return set, err
		}
		r.Path = cmp.Or(named.Path, r.Path)
		if set.Many {
			r.prefixAnchors(fmt.Sprintf("r%d", i+1))
		}
		set.Reports = append(set.Reports, r)
	}
	return set, nil
}

// unjudged is the report of a file that could not be judged, so that a CI server shows it as an error.
func unjudged(why error) (*Report, error) {
	failure := judge.Outcome{Subject: "file"}.Overruled(judge.Error, "input", why.Error())
	run := store.Run{Ended: true, Info: event.Info{Mode: event.ModeImport}}
	return build(run, sourceOf(failure))
}

// FormatOf returns the format that a file's ending names.
func FormatOf(path string) (func(Set, io.Writer) error, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".html", ".htm":
		return Set.WriteHTML, nil
	case ".xml":
		return Set.WriteJUnit, nil
	case ".csv":
		return Set.WriteCSV, nil
	case ".json":
		return Set.WriteJSON, nil
	}
	return nil, fmt.Errorf("-o takes a file that ends in .html, .xml (JUnit), .json or .csv, not %q", path)
}

// WriteFile writes the format that the path's ending names.
func (set Set) WriteFile(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	return outfile.Write(path, 0o666, func(w io.Writer) error { return format(set, w) })
}
