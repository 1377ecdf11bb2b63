// Package v2g reads and writes what a car and a charger say to each other once
// their link is up: SECC discovery (SDP), the V2GTP framing, the application
// handshake and every message of ISO 15118-2:2014. It does no I/O and reads no clock.
//
// A message is a tree of [Element] values that carry the schema's own names:
//
//	req := v2g.NewMessage(sessionID, v2g.E("SessionStopReq", v2g.V("ChargingSession", "Pause")))
//	data, err := req.Marshal() // V2GTP, ready for a TCP connection
//
// A peer cuts its TCP stream into packets with a [Splitter] and reads a
// datagram with [Parse]. An observer feeds Ethernet frames to a [Reassembler].
// Each gives [Packet] values, which tell their name cheaply and decode on demand.
// DIN 70121, ISO 15118-20 and TLS are recognised and named, but not decoded.
//
// # EXI profile
//
// The codec is schema-informed, bit-packed and non-strict, with no options
// document and no value table, as ISO 15118-2 prescribes. It reports an error
// for content that the schemas do not declare, which includes foreign elements
// in the wildcards of an XML signature.
//
// [Message.Signed] and [Message.Verify] make and check the signature of an
// AuthorizationReq. The signatures of other messages are only carried.
package v2g
