package mme

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"strconv"
)

// fieldID indexes fieldNames and each layout's table of places.
type fieldID uint8

const maxFields = 64

var (
	fieldNames []string
	fieldForms []func([]byte) string
)

// Field is a named part of a message, read and written as a T. One field, such
// as RunID, stands for that part in every message that has it.
type Field[T any] struct {
	id     fieldID
	decode func([]byte) T
	encode func(T) []byte
}

func newField[T any](name string, decode func([]byte) T, encode func(T) []byte, form func([]byte) string) Field[T] {
	fieldNames, fieldForms = append(fieldNames, name), append(fieldForms, form)
	return Field[T]{fieldID(len(fieldNames) - 1), decode, encode}
}

// Name is the field's name in rule names, such as "run_id".
func (f Field[T]) Name() string { return fieldNames[f.id] }

// Get reads the field. It reports false if the message lacks it or ends before it does.
func (f Field[T]) Get(m Frame) (T, bool) {
	if b, ok := m.field(f.id); ok {
		return f.decode(b), true
	}
	var zero T
	return zero, false
}

// Of reads the field, and gives the zero value where Get reports false.
func (f Field[T]) Of(m Frame) T {
	v, _ := f.Get(m)
	return v
}

// Is pairs the field with a value, to build a message or to compare one.
func (f Field[T]) Is(v T) Value { return Value{f.id, f.encode(v)} }

// Value is a field with its content.
type Value struct {
	id    fieldID
	bytes []byte
}

// Name is the field's name.
func (v Value) Name() string { return fieldNames[v.id] }

// Bytes is the content as it stands on the wire. In a Value read from a message it shares that message's memory.
func (v Value) Bytes() []byte { return v.bytes }

// String shows the content: numbers in decimal, addresses with colons, the rest in hex.
func (v Value) String() string { return fieldForms[v.id](v.bytes) }

// number is a little-endian integer of up to four bytes; its layout gives the width.
func number(name string) Field[int] {
	decode := func(b []byte) int {
		var wide [4]byte
		copy(wide[:], b)
		return int(binary.LittleEndian.Uint32(wide[:]))
	}
	encode := func(v int) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(v)) }
	return newField(name, decode, encode, func(b []byte) string { return strconv.Itoa(decode(b)) })
}

func address(name string) Field[MAC] {
	decode := func(b []byte) MAC { return MAC(b) }
	return newField(name, decode, func(m MAC) []byte { return m[:] }, func(b []byte) string { return decode(b).String() })
}

func octets(name string) Field[[]byte] {
	return newField(name, func(b []byte) []byte { return b }, bytes.Clone, hex.EncodeToString)
}

// The fields. The layouts say which message has which.
var (
	ApplicationType = number("application_type")
	SecurityType    = number("security_type")
	RunID           = newField("run_id", func(b []byte) Run { return Run(b) }, func(r Run) []byte { return r[:] }, hex.EncodeToString)
	SoundTarget     = address("msound_target")
	NumSounds       = number("num_sounds")
	TimeOut         = number("time_out") // in units of 100 ms
	RespType        = number("resp_type")
	ForwardingSTA   = address("forwarding_sta")
	SourceAddress   = address("source_address")
	SourceID        = octets("source_id")
	RespID          = octets("resp_id")
	Count           = number("count")
	Reserved        = octets("reserved")
	Reserved2       = octets("reserved2")
	Random          = octets("random")
	NumGroups       = number("num_groups")
	Attenuation     = octets("attenuation") // dB, one byte per group
	Result          = number("result")
	SignalType      = number("signal_type")
	Timer           = number("timer") // the toggle window is (Timer+1) x 100 ms
	ToggleNum       = number("toggle_num")
	MVFLength       = number("mvf_length")
	PEVID           = octets("pev_id")
	PEVMAC          = address("pev_mac")
	EVSEID          = octets("evse_id")
	EVSEMAC         = address("evse_mac")
	NID             = octets("nid")
	NMK             = newField("nmk", func(b []byte) Key { return Key(b) }, func(k Key) []byte { return k[:] }, hex.EncodeToString)

	KeyType       = number("key_type")
	MyNonce       = octets("my_nonce")
	YourNonce     = octets("your_nonce")
	PID           = number("pid")
	PRN           = number("prn")
	PMN           = number("pmn")
	CCoCapability = number("cco_capability")
	EKS           = number("eks")

	AmpLength   = number("amlen")
	AmpData     = octets("amdata") // four bits per carrier, the first in the low nibble
	NumStations = number("num_stations")
	Stations    = octets("stations") // eight bytes each: MAC, transmit rate, receive rate

	OUI                = octets("oui")
	LinkStatus         = number("link_status")
	HostAction         = number("host_action")
	SessionID          = number("session_id")
	OutstandingRetries = number("outstanding_retries")
	RetryTimer         = number("retry_timer")
)

// The values of Result in CM_VALIDATE.
const (
	NotReady = iota
	Ready
	Success
	Failure
	NotRequired
)
