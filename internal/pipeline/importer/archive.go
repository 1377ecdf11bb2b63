package importer

import (
	"bytes"
	"errors"
	"io"
	"path"
	"regexp"

	"github.com/slacjudge/slacjudge/internal/unpack"
)

var (
	archiveName = regexp.MustCompile(`(?i)\.(zip|tar|tgz|txz|tbz2?|tzst)(\.(gz|xz|zst|zstd|bz2))*$`)
	// junkName fits what macOS, Windows and version control add to an archive.
	junkName = regexp.MustCompile(`(^|/)(__MACOSX/|\.(git|svn|hg|Trash[^/]*)/|\._[^/]*$|(\.DS_Store|Thumbs\.db|desktop\.ini)$)`)
)

// archiveWalk goes through one archive on disk or on a pipe, and through those inside it.
type archiveWalk struct {
	*finder
	found      bool     // an input, or an error that stands for one
	passedOver []string // entries that wait for found: an archive with no capture is passed over whole
}

func (f *finder) outerArchive(file File, stream *unpack.Stream, onDisk *io.SectionReader) {
	w := archiveWalk{finder: f}
	a, err := unpack.Open(stream, onDisk)
	if err == nil {
		err = w.archive(file.Path, a)
	}
	switch {
	case w.found && err == nil, !f.goesOn():
	case !w.found && file.inFolder && (err == nil || !archiveName.MatchString(file.Path)): // such as a spreadsheet, which is a zip archive too
		f.give(Input{File: File{Path: file.Path, PassedOver: true}})
	case err != nil:
		f.fail(file.Path, err)
	default:
		f.fail(file.Path, errors.New("the archive holds no capture"))
	}
}

// archive walks twice: first to check the limits and to read the event logs, which may come after their captures.
func (w *archiveWalk) archive(name string, a *unpack.Archive) error {
	defer a.Close()
	logs, captures := map[string]sessionLog{}, 0
	err := a.Walk(func(e unpack.Entry) bool {
		folder, base := path.Split(e.Name)
		switch {
		case junkName.MatchString(e.Name):
		case isEventLog(base) && !w.NoEventLog:
			logs[folder] = readLog(base, e.Open)
		case w.OnlyOne != nil && mayHoldCapture(e.Open, a.Decompress):
			captures++
		}
		return w.ctx.Err() == nil
	})
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) { // what precedes a cut is good, and the second walk reports it
		return err
	}
	if captures > 1 {
		return w.OnlyOne
	}
	err = a.Walk(func(e unpack.Entry) bool {
		folder, base := path.Split(e.Name)
		if junkName.MatchString(e.Name) || isEventLog(base) && !w.NoEventLog || !w.goesOn() {
			return !w.stopped
		}
		name := name + "/" + e.Name
		if err := w.entry(name, a, e, logs[folder]); err != nil && a.Err() == nil { // a limit is reported once, for the outermost archive
			w.giveFound(Input{File: File{Path: name, Err: err}})
		}
		return !w.stopped && a.Err() == nil
	})
	if a.Err() != nil {
		return a.Err()
	}
	return err
}

func (w *archiveWalk) entry(name string, a *unpack.Archive, e unpack.Entry, log sessionLog) error {
	r, err := e.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	run, stream, err := identify(r, a.Decompress)
	if err != nil {
		return err
	}
	if run != nil {
		w.giveFound(Input{File: File{Path: name}, Content: run, IsRun: true})
		return nil
	}
	defer stream.Close()
	if stream.IsArchive() {
		inner, err := a.OpenInner(stream)
		if err != nil {
			return err
		}
		return w.archive(name, inner)
	}
	var sniffed bytes.Buffer
	if !captureName.MatchString(path.Base(e.Name)) && isNoCapture(io.TeeReader(stream, &sniffed)) {
		w.passOver(name)
	} else if a.Err() == nil {
		w.giveFound(log.attach(Input{File: File{Path: name}, Content: io.MultiReader(&sniffed, stream)}))
	}
	return nil
}

func (w *archiveWalk) passOver(name string) {
	if w.found {
		w.give(Input{File: File{Path: name, PassedOver: true}})
	} else {
		w.passedOver = append(w.passedOver, name)
	}
}

func (w *archiveWalk) giveFound(in Input) {
	w.found = true
	for _, name := range w.passedOver {
		w.passOver(name)
	}
	w.passedOver = nil
	w.give(in)
}
