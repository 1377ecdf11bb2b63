package afpacket

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// maxFrame holds the largest TCP segment that the kernel merges by default.
const maxFrame = 1 << 17

// filter keeps HomePlug, and IPv6 UDP and TCP, behind up to two VLAN tags. X counts the bytes of tags.
func filter() []bpf.Instruction {
	program := []bpf.Instruction{bpf.LoadConstant{Dst: bpf.RegX}}
	for _, tags := range []uint32{4, 8} {
		program = append(program,
			bpf.LoadIndirect{Off: 12, Size: 2},
			bpf.JumpIf{Val: unix.ETH_P_8021Q, SkipTrue: 2},
			bpf.JumpIf{Val: unix.ETH_P_8021AD, SkipTrue: 1},
			bpf.JumpIf{Val: unix.ETH_P_QINQ1, SkipFalse: 1},
			bpf.LoadConstant{Dst: bpf.RegX, Val: tags})
	}
	return append(program,
		bpf.LoadIndirect{Off: 12, Size: 2},
		bpf.JumpIf{Val: mme.EtherType, SkipTrue: 4},
		bpf.JumpIf{Val: unix.ETH_P_IPV6, SkipFalse: 4},
		bpf.LoadIndirect{Off: 20, Size: 1},
		bpf.JumpIf{Val: unix.IPPROTO_UDP, SkipTrue: 1},
		bpf.JumpIf{Val: unix.IPPROTO_TCP, SkipFalse: 1},
		bpf.RetConstant{Val: 1 << 30},
		bpf.RetConstant{})
}

func attachFilter(fd int) error {
	raw, err := bpf.Assemble(filter())
	if err != nil {
		return err
	}
	code := make([]unix.SockFilter, len(raw))
	for i, r := range raw {
		code[i] = unix.SockFilter{Code: r.Op, Jt: r.Jt, Jf: r.Jf, K: r.K}
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(code)), Filter: &code[0]})
}
