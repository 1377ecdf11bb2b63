package emulated

import (
	"encoding/binary"
	"slices"
)

// The SLAC roles in a Qualcomm modem's parameters. The same two numbers say that it is never, or always, the coordinator.
const (
	roleVehicle = 1
	roleCharger = 2
)

// readParameters is the body of VS_MODULE_OPERATION.CNF. Anything but a read of the parameters is refused.
func (s *station) readParameters(req []byte) []byte {
	const spec, specSize, parameters, longest, refused = 8, 18, 0x7002, 1400, 0x4a
	le := binary.LittleEndian
	req = append(slices.Clone(req), make([]byte, spec+specSize)...)[:spec+specSize]
	operation, module := le.Uint16(req[spec:]), le.Uint16(req[spec+8:])
	length, offset := int(le.Uint16(req[spec+12:])), int(le.Uint32(req[spec+14:]))

	body := slices.Concat([]byte(qualcommOUI), make([]byte, 4), req[3:])
	chain := s.parameters()
	if operation > 1 || module != parameters || length > longest || offset > len(chain) || s.role == 0 {
		body[3] = refused
		return body
	}
	length = min(length, len(chain)-offset) // a short answer marks the end
	le.PutUint16(body[4+spec+12:], uint16(length))
	return append(body, chain[offset:][:length]...)
}

// parameters is a chain of two images, a manifest and the parameter block, each after its header.
func (s *station) parameters() []byte {
	const headerSize, manifestSize, blockSize, manifest, block, none = 96, 0x300, 0x1d00, 0x0e, 0x0f, 0xffffffff
	const coordinator, slacRole = 0xf4, 0x1653
	image := func(kind, previous, next uint32, content []byte) []byte {
		header := make([]byte, headerSize)
		for at, word := range map[int]uint32{0: 1<<16 | 1, 16: uint32(len(content)), 20: checksum(content), 28: next, 32: previous, 36: kind} {
			binary.LittleEndian.PutUint32(header[at:], word)
		}
		binary.LittleEndian.PutUint32(header[headerSize-4:], checksum(header))
		return append(header, content...)
	}
	settings := make([]byte, blockSize)
	settings[0], settings[coordinator], settings[slacRole] = 1, s.role, s.role
	copy(settings[0x0c:], s.mac[:])
	return append(image(manifest, none, headerSize+manifestSize, make([]byte, manifestSize)), image(block, 0, none, settings)...)
}

// checksum is the complement of the exclusive or of all 32-bit words.
func checksum(data []byte) (sum uint32) {
	for word := range slices.Chunk(data, 4) {
		sum ^= binary.LittleEndian.Uint32(word)
	}
	return ^sum
}
