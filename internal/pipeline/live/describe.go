package live

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Describe says in a line what an event from the bus is. It leaves out the contents of frames and steps, which hold keys.
func Describe(e event.Event) string {
	var words []string
	switch e.Kind {
	case event.KindRun:
		words = []string{string(e.Info.Mode), string(e.Info.SUT), e.Info.Device}
	case event.KindFrame, event.KindV2G:
		what := fmt.Sprintf("%d bytes", len(e.Frame.Data))
		if f, err := mme.Parse(e.Frame.Data); err == nil {
			what = fmt.Sprintf("%s %s > %s", f.Type, f.Src, f.Dst)
		}
		words = []string{fmt.Sprint(e.Frame.Number), string(e.Frame.Direction), what}
	case event.KindClearText:
		words = []string{string(e.Frame.Direction), fmt.Sprintf("%d bytes", len(e.Frame.Data))}
	case event.KindPilot:
		words = []string{e.Pilot.String()}
	case event.KindProximity:
		words = []string{fmt.Sprintf("%g ohms", e.Proximity.Ohms)}
	case event.KindAction:
		words = []string{e.Action.Name, cmp.Or(e.Action.Error, fmt.Sprintf("ok=%t", e.Action.OK)), e.Action.Detail}
	case event.KindStep:
		words = []string{string(e.Step.Op), e.Step.Name, fmt.Sprintf("done=%t", e.Step.Done), e.Step.Error}
	case event.KindCase:
		words = []string{e.Bound.Case, string(e.Bound.Phase), e.Bound.Reason}
	case event.KindClock:
		switch c := e.Clock; {
		case c.Step != 0:
			words = []string{"stepped by", judge.Span(c.Step)}
		case c.Host == "":
			words = []string{"is the reference"}
		default:
			words = []string{"of", c.Host, "is off by", judge.Interval{Measured: c.Offset, Uncertainty: c.Bound}.String()}
		}
	default:
		words = []string{e.Note}
	}
	return strings.Join(strings.Fields(string(e.Kind)+" "+strings.Join(words, " ")), " ")
}
