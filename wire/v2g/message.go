package v2g

import (
	"errors"
	"fmt"
)

// Namespace is the ProtocolNamespace under which the handshake offers ISO 15118-2:2014, as version 2.0.
const Namespace = "urn:iso:15118:2:2013:MsgDef"

// exiHeader says: EXI version 1, no options document.
const exiHeader = 0x80

// root is a document's top element. Its event code is its place among all the
// global elements of its schema, sorted by name.
type root struct {
	name        string
	typ         *elementType
	kind        Kind
	width, code int
}

// No root's code is a prefix of another's, so a document tells its own schema.
var (
	handshakeReqRoot = &root{"supportedAppProtocolReq", handshakeReq, KindHandshakeReq, 2, 0}
	handshakeResRoot = &root{"supportedAppProtocolRes", handshakeRes, KindHandshakeRes, 2, 1}
	iso2Root         = &root{"V2G_Message", envelope, KindISO2, 7, 76}
	dinRoot          = &root{"V2G_Message", nil, KindDIN, 7, 77}

	roots = []*root{iso2Root, dinRoot, handshakeReqRoot, handshakeResRoot}
)

func rootOf(exi []byte) *root {
	if len(exi) < 2 || exi[0] != exiHeader {
		return nil
	}
	for _, r := range roots {
		if int(exi[1])>>(8-r.width) == r.code {
			return r
		}
	}
	return nil
}

// Message is a message of the application handshake or of ISO 15118-2.
type Message struct {
	// Header is the element "Header": SessionID, then optionally Notification
	// and Signature. A handshake message has none.
	Header Element
	// Body is the element that names the message, such as "SessionSetupReq" or
	// "supportedAppProtocolRes". The schema lets an ISO 15118-2 message go without one.
	Body Element
}

// NewMessage builds an ISO 15118-2 message. A handshake message is just Message{Body: body}.
func NewMessage(sessionID []byte, body Element) Message {
	return Message{Header: E("Header", Bytes("SessionID", sessionID)), Body: body}
}

// Name returns the name of the body.
func (m Message) Name() string { return m.Body.Name() }

// Get looks up a path in the body, as [Element.Get] does.
func (m Message) Get(path string) Element { return m.Body.Get(path) }

// SessionID returns the header's session ID, or nil if there is none.
func (m Message) SessionID() []byte { return m.Header.Get("SessionID").Bytes() }

// String shows the message on one line.
func (m Message) String() string {
	if !m.Header.Exists() {
		return m.Body.String()
	}
	return m.Header.String() + " " + m.Body.String()
}

// Marshal returns the message as a V2GTP packet. It fails where [Message.EXI] does.
func (m Message) Marshal() ([]byte, error) {
	exi, err := m.EXI()
	if err != nil {
		return nil, err
	}
	return wrap(typeEXI, exi), nil
}

// EXI returns the message's EXI encoding. If the message does not fit the
// schema, the error gives the path to the fault and what belongs there.
func (m Message) EXI() ([]byte, error) {
	top, tree := handshakeReqRoot, m.Body
	switch m.Name() {
	case handshakeReqRoot.name:
	case handshakeResRoot.name:
		top = handshakeResRoot
	default:
		top, tree = iso2Root, E(iso2Root.name, m.Header, E("Body", m.Body))
	}
	if top != iso2Root && m.Header.Exists() {
		return nil, fmt.Errorf("v2g: encode %s: a handshake message has no header", top.name)
	}
	var w bitWriter
	w.bits(8, exiHeader)
	w.bits(top.width, top.code)
	if err := writeElement(&w, tree, top.typ); err != nil {
		return nil, fmt.Errorf("v2g: encode %w", err)
	}
	if len(w.data) > maxPayload {
		return nil, errTooLong(uint64(len(w.data)))
	}
	return w.data, nil
}

// Decode reads the EXI encoding, of at most 64 KiB, of a handshake or
// ISO 15118-2 message, and ignores bytes after its end. A number or length
// outside the schema's limits is kept as sent; [Message.EXI] points it out.
func Decode(exi []byte) (Message, error) {
	top := rootOf(exi)
	switch {
	case len(exi) > maxPayload:
		return Message{}, errTooLong(uint64(len(exi)))
	case top == nil:
		return Message{}, errors.New("v2g: decode: not the EXI of a handshake or ISO 15118-2 message")
	case top.typ == nil:
		return Message{}, fmt.Errorf("v2g: decode: %v is not supported", top.kind)
	}
	r := bitReader{data: exi, pos: 8 + top.width}
	tree := readElement(&r, top.name, top.typ)
	if r.err != nil {
		return Message{}, fmt.Errorf("v2g: decode %w", r.err)
	}
	if top != iso2Root {
		return Message{Body: tree}, nil
	}
	m := Message{Header: tree.Get("Header")}
	if body := tree.Get("Body").children; len(body) > 0 {
		m.Body = body[0]
	}
	return m, nil
}

// peekName reads an ISO 15118-2 message only as far as its body's name. It returns "" if it finds none.
func peekName(exi []byte) string {
	if rootOf(exi) != iso2Root {
		return ""
	}
	r := bitReader{data: exi, pos: 8 + iso2Root.width}
	header := readEvent(&r, envelope.grammar())
	if header == nil {
		return ""
	}
	skipElement(&r, header.typ)
	readEvent(&r, header.next)
	if body := readEvent(&r, messageBody.grammar()); body != nil {
		return body.name
	}
	return ""
}
