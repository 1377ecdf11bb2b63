package yeti

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"

	"google.golang.org/protobuf/encoding/protowire"
)

// maxFrame is far above the longest message of either firmware.
const maxFrame = 2048

// encodeFrame frames a message: it adds the CRC-32/JAMCRC, stuffs the zeros away (COBS), and ends with a zero.
func encodeFrame(message []byte) []byte {
	var out []byte
	for run := range bytes.SplitSeq(binary.LittleEndian.AppendUint32(bytes.Clone(message), ^crc32.ChecksumIEEE(message)), []byte{0}) {
		for ; len(run) >= 254; run = run[254:] {
			out = append(append(out, 255), run[:254]...)
		}
		out = append(append(out, byte(len(run)+1)), run...)
	}
	return append(out, 0)
}

// decodeFrame returns the message in a frame that has lost its closing zero.
func decodeFrame(frame []byte) (message []byte, ok bool) {
	for len(frame) > 0 {
		code := int(frame[0])
		if code == 0 || code > len(frame) {
			return nil, false
		}
		message, frame = append(message, frame[1:code]...), frame[code:]
		if code < 255 && len(frame) > 0 {
			message = append(message, 0)
		}
	}
	size := len(message) - 4
	if size < 0 || binary.LittleEndian.Uint32(message[size:]) != ^crc32.ChecksumIEEE(message[:size]) {
		return nil, false
	}
	return message[:size], true
}

// field is a protobuf value: a number, or the bytes of an inner message.
type field struct {
	number uint64
	inner  []byte
}

type fields map[protowire.Number]field

// parse reads a protobuf message, up to the first thing that is wrong with it.
func parse(message []byte) fields {
	all := fields{}
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			break
		}
		_, _, tagSize := protowire.ConsumeTag(message)
		var f field
		switch value := message[tagSize:size]; kind {
		case protowire.VarintType:
			f.number, _ = protowire.ConsumeVarint(value)
		case protowire.Fixed32Type:
			f.number = uint64(binary.LittleEndian.Uint32(value))
		case protowire.BytesType:
			f.inner, _ = protowire.ConsumeBytes(value)
		}
		all[number], message = f, message[size:]
	}
	return all
}

func varint(number protowire.Number, value uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), value)
}

func nested(number protowire.Number, inner []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), inner)
}
