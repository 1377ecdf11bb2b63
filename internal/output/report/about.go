package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/store"
)

// About describes a run in a line of a list.
func About(r store.Run) string {
	parts := []string{cmp.Or(r.Info.Path, string(r.Info.Mode))}
	if r.Info.Mode == event.ModeSuite {
		parts[0] = string(r.Info.SUT) + " suite"
	} else if r.Info.Replay != nil {
		parts[0] = fmt.Sprintf("%s replay of %s, frame %d", r.Info.SUT, r.Info.Path, r.Info.Replay.FirstFrame)
	}
	if !r.Ended {
		parts = append(parts, "unfinished")
	}
	if missing := len(LeftOut(r.Info)); missing > 0 {
		parts = append(parts, fmt.Sprintf("%d of %d selected cases", len(r.Info.Cases), len(r.Info.Cases)+missing))
	}
	if notRun := len(r.Info.Cases) - term.Tally(r.Tally).Total(); notRun > 0 {
		parts = append(parts, fmt.Sprintf("%d not run", notRun))
	}
	for _, key := range slices.Sorted(maps.Keys(r.Info.Labels)) {
		parts = append(parts, key+"="+r.Info.Labels[key])
	}
	for _, override := range r.Overrides {
		parts = append(parts, "--set "+override)
	}
	return term.BasisOf(r.Info, r.Overrides...).After(strings.Join(parts, ", "))
}
