package device

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// Fault is one way in which a reference device can be made to deviate.
type Fault struct {
	Name  string `json:"name"`
	About string `json:"about"`
	// Conforms marks a habit: a way to differ from the reference device that ISO 15118-3 allows.
	Conforms bool `json:"-"`
}

// Has reports whether a fault is switched on.
func (b *Base) Has(f Fault) bool { return b.Fault == f.Name }

// Catalogue collects the faults of one device as they are declared.
type Catalogue []Fault

// Add declares a fault.
func (c *Catalogue) Add(name, about string) Fault {
	return c.add(Fault{Name: name, About: about})
}

// Habit declares a variant that conforms. It is switched on like a fault.
func (c *Catalogue) Habit(name, about string) Fault {
	return c.add(Fault{Name: name, About: about, Conforms: true})
}

func (c *Catalogue) add(f Fault) Fault {
	*c = append(*c, f)
	return f
}

// Sends declares the faults of a message that the device sends, which Base.Send
// brings about: it is never sent, it is late, or one of the fields is wrong.
func (c *Catalogue) Sends(t mme.Type, fields ...string) {
	c.Add(faultName("silent", t, ""), fmt.Sprintf("never sends %v", t))
	c.Add(faultName("late", t, ""), fmt.Sprintf("sends %v %v late", t, lateness(t)))
	c.Garbles(t, fields...)
}

// Garbles is Sends for the wrong fields alone.
func (c *Catalogue) Garbles(t mme.Type, fields ...string) {
	for _, field := range fields {
		c.Add(faultName("wrong", t, field), fmt.Sprintf("sends %v with a wrong %s", t, field))
	}
}

// Checks declares, for fields of a message that the device receives, the fault that Base.Valid does not check it.
func (c *Catalogue) Checks(t mme.Type, fields ...string) {
	for _, field := range fields {
		c.Add(faultName("accepts", t, field), fmt.Sprintf("accepts %v with an invalid %s", t, field))
	}
}

// faultName gives names such as "wrong-parm-cnf-run-id".
func faultName(kind string, t mme.Type, field string) string {
	message := strings.TrimPrefix(strings.TrimPrefix(t.String(), "CM_"), "SLAC_")
	name := strings.TrimSuffix(kind+"-"+message+"-"+field, "-")
	return strings.ToLower(strings.NewReplacer("_", "-", ".", "-").Replace(name))
}

func (b *Base) hasMessageFault(kind string, t mme.Type, field string) bool {
	return strings.HasPrefix(b.Fault, kind) && b.Fault == faultName(kind, t, field)
}

// lateness is enough to overrun the peer's timeout for a message.
func lateness(t mme.Type) time.Duration {
	switch t {
	case mme.AmpMapReq, mme.AttenCharInd, mme.StartAttenCharInd, mme.MnbcSoundInd:
		return time.Second
	case mme.SlacParmReq, mme.SlacMatchReq, mme.ValidateReq:
		return time.Minute
	}
	return 250 * time.Millisecond
}

// Send transmits a message, subject to the fault.
func (b *Base) Send(msg mme.Frame) {
	if msg.Dst != mme.LocalModem {
		if b.hasMessageFault("silent", msg.Type, "") {
			return
		}
		msg.Body = bytes.Clone(msg.Body)
		for _, v := range msg.Values() {
			if b.hasMessageFault("wrong", msg.Type, v.Name()) {
				v.Bytes()[len(v.Bytes())-1] ^= 0x01
			}
		}
		if b.hasMessageFault("late", msg.Type, "") {
			b.After(lateness(msg.Type), func() { _ = b.Link.Send(msg.Bytes()) })
			return
		}
	}
	_ = b.Link.Send(msg.Bytes()) // a lost frame is the peer's to notice
}

// Valid reports whether a message is whole and holds its type's fixed values and the given ones, subject to the fault.
func (b *Base) Valid(msg mme.Frame, values ...mme.Value) bool {
	for _, v := range slices.Concat(msg.Type.Fixed(), values) {
		if !msg.Has(v) && !b.Overlooks(msg.Type, v.Name()) {
			return false
		}
	}
	return msg.Missing() == 0
}

// Overlooks reports whether the fault is that a field goes unchecked, for checks that Valid cannot express.
func (b *Base) Overlooks(t mme.Type, field string) bool {
	return b.hasMessageFault("accepts", t, field)
}
