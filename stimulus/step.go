package stimulus

import (
	"context"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Do carries out a step, and returns the two events that it logged. A port's error is in the outcome.
func (t *Tester) Do(ctx context.Context, step event.Step) (intent, outcome event.Event) {
	intent = t.log.Emit(event.Event{Time: t.Now(), Kind: event.KindStep, Step: &step})
	done := event.Step{Op: step.Op, Done: true}
	var err error
	done.Data, err = t.perform(ctx, step)
	if err != nil {
		done.Error = err.Error()
	}
	return intent, t.log.Emit(event.Event{Time: t.Now(), Kind: event.KindStep, Step: &done})
}

func (t *Tester) perform(ctx context.Context, step event.Step) ([]byte, error) {
	switch ports := t.ports; {
	case step.Op == event.OpSend:
		return nil, ports.Link.Send(step.Data)
	case step.Op == event.OpSetKey && len(step.Data) == len(mme.Key{}):
		key, nid := mme.Key(step.Data), step.NID
		if nid == nil {
			nid = key.NID()
		}
		return nil, ports.Modem.SetKey(key, nid)
	case step.Op == event.OpRandom:
		data := make([]byte, int(step.Value))
		_, err := t.random.Read(data)
		return data, err
	case step.Op == event.OpPilot && ports.Pilot != nil:
		return nil, ports.Pilot.Drive(step.Drive)
	case step.Op == event.OpProximity && ports.Pilot != nil:
		return nil, ports.Pilot.SetProximity(pilot.Proximity{Ohms: step.Value})
	case step.Op == event.OpEquipment && ports.Equipment != nil:
		return nil, ports.Equipment.Start(hal.Request{Name: step.Name, Value: step.Value, Data: step.Data})
	case step.Op == event.OpPlug && ports.Device != nil:
		if err := ports.Device.Stop(); err != nil { // a case may plug in twice
			return nil, err
		}
		return nil, ports.Device.Start(ctx)
	case step.Op == event.OpPlug:
		return nil, nil
	case step.Op == event.OpContract && ports.Contract != nil:
		return slices.Concat(ports.Contract.Chain()...), nil
	case step.Op == event.OpSign && ports.Contract != nil:
		return ports.Contract.Sign(step.Data)
	case step.Op == event.OpChallenge:
		return challenge(ports.Clock.Now()), nil
	case ports.Network != nil:
		return onNetwork(ports.Network, step)
	}
	return nil, impossible(step)
}

func impossible(step event.Step) error {
	return fmt.Errorf("this bench cannot carry out the step %q", step.Op)
}

// Poll asks the tester's modem about its link, or about the stations of its network. That does nothing
// to the device, so it is no step; capture sees the question and the answer, or the lack of them.
func (t *Tester) Poll(stations bool) {
	if stations {
		_ = t.ports.Modem.AskStations()
	} else {
		_ = t.ports.Modem.AskLink()
	}
}
