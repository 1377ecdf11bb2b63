// Package capture turns what happened on a line into events: from the ports of a
// bench as it happens, or from a capture file and an instrument's pilot trace.
//
// This comment is the reference for what [Read], and so `slacjudge judge`, accepts.
//
// # pcap and pcapng
//
// A pcap file may count microseconds or nanoseconds, in either byte order, and may be of the "modified"
// form. A pcapng file may have several sections and interfaces, any timestamp resolution and offset, and
// enhanced, obsolete and simple packet blocks. Several files may be joined with cat.
//
// The links are Ethernet and Linux cooked, v1 and v2. VLAN tags stay in the frame, however many there are.
// A check sequence is removed where the file declares one, and from a HomePlug frame that ends in its own CRC.
// Every HomePlug frame is kept, and so are SDP datagrams and the IPv6 TCP segments that carry data, SYN, FIN or RST.
//
//   - If the file ends in mid-packet or has a corrupt record, what precedes that is read.
//   - A failed checksum of the compression is an error, since any frame may be wrong.
//   - A frame records how much a snap length cut off.
//   - A Linux cooked header leaves the destination unknown, except in a received broadcast.
//   - Simple packet blocks have no timestamps, so no timing is decided.
//   - Packets of another link type are numbered and passed over. With no other interface, that is an error.
//   - Drop counts and CRC errors in pcapng become a loss, at the place where the file records them.
//
// # Time
//
// A capture counts as running from its first packet to its last, of any protocol. The clock has stepped
// if a timestamp lies behind that of an earlier packet by more than
//
//   - the uncertainty, for the same sender on the same interface;
//   - 10 ms, for another sender on the same interface;
//   - 1 s, for another interface. Within that second, frames are sorted by time.
//
// # Frames in text
//
// Lines that hold no frame are passed over. These forms are read:
//
//   - tcpdump with -x, -X, -xx or -XX; with or without -e, -n, -v, -# and -i any; with any number of -t.
//     Since -x and -X leave the Ethernet header out, it is rebuilt from the line above. Without -e, an IPv6
//     packet's addresses are taken from neighbour discovery or from its IP addresses.
//   - The hex dumps of Wireshark and tshark, alone or under a summary line or the details;
//     their hex streams, C arrays and K12 text.
//   - Other dumps with offsets: hexdump -C, xxd and open-plc-utils.
//   - A log with a frame on one line, or on several of equal width, spelt as ffff, FF FF, ff:ff, 0xff, 0xff or \xff.
//     The frame must begin with its Ethernet header, which up to 16 bytes may precede, such as an SPI header.
//
// Frames are counted from 1, unless the text numbers them. A message that ends early counts as cut by the
// text, unless the text states that very length. A frame's time stands before it, or on the line above:
//
//	2026-01-31 10:00:00.123      a date, in UTC unless it names a zone
//	10:00:00.123                 a time of day on 1970-01-01, which may pass midnight
//	1769853600.123, [ 12.345]    seconds
//	1234 ms, t=12us              the unit given
//	[1234], I (1234)             milliseconds, with a warning
//
// A first time of 00:00:00.000000 comes from tcpdump's -ttt or -ttttt. The times are gaps if they often fall, and
// else count from the first packet. Three to five rising times could be either, and are not used. Nor are
// numbers with no unit that do not fit the pace of a matching.
//
// # An instrument's pilot trace
//
// These headers are known. They are tested over synthetic waveforms, not with files from the instruments.
//
//	sigrok     "; Samplerate: 1 MHz", then units; export without dedup
//	Saleae     "Time [s]" or "Trigger [s],Time [s]", with rising seconds or ISO 8601 dates
//	Rigol      "X,CH1,Start,Increment", with or without the X; "Time(s),CH1(V)";
//	           ",CH1" over "Second,Volt"; "CH1V,t0=…,tInc=…"
//	Keysight   "x-axis,1" over "second,Volt"
//	Tektronix  settings, then "TIME,CH1"; or settings beside the samples
//	Siglent    settings, then "Second,Value"
//	PicoScope  "Time,Channel A" over "(ms),(V)"; ∞ is beyond the range, which hides the state only in the upper plateau
//	any other  such as "Time [ms],CP [mV]", in s, ms, us or ns, and V or mV
//
// The file may be UTF-8 or UTF-16, with any line end and letter case, and with title rows and empty rows.
// Commas, semicolons, tabs or spaces may separate the cells, and numbers may have a decimal comma.
//
// What a trace shows depends on its sampling:
//
//   - With two samples in each pulse (40 kS/s at 5 %), it shows state, volts, duty and frequency.
//   - From 20 kS/s up to that, it shows duty and frequency, but the state only while the level is steady.
//   - A slower trace shows the states A to E where its samples agree.
//   - A digital trace, with 1 for the positive half, shows duty and frequency.
//
// A pulse's width is taken at its zero crossings and is right to one sample: ±1 point of duty at 100 kS/s.
// The level is the median of the upper plateau. A frequency is given once a reading has lasted 1000 samples,
// and sooner if it is clearly out of bounds. A reading must last 4 cycles or 4 ms, and a level between two
// states' bands 20; shorter disturbances and spikes under 5 µs are passed over. A change is placed to within
// about 2 ms, and a small drift to within 50 ms. The pilot is unknown in a gap in the samples, after 100 ms
// without a steady pattern, and after the trace's end.
//
// The trace before the first packet counts as if no frame was sent then. The trace after the last packet,
// or after a step of the capture's clock, is left out with a warning.
//
// # EVerest's event log
//
// These rows of an eventlog.csv or incomplete-eventlog.csv give the pilot:
//
//	Session Started: EVConnected, Event CarPluggedIn  from A to B
//	Event CarRequestedPower                           C
//	Event CarRequestedStopPower                       B
//	Event CarUnplugged                                A
//	Event BCDtoEF, until EFtoBCD                      E or F, shown as E
//	Set PWM On (N%), Set PWM Off, Set PWM F           that duty, a steady level, F
//
// The log gives no voltage or frequency. The pilot is unknown outside it, and where a row shows that a change
// was left out. A log that is damaged, or from another time, is not used.
//
// # Limits
//
// Input is streamed, so its length has no limit. Past any of these, reading stops with a message that names it:
//
//   - a pcap packet of 256 KiB; a pcapng block of 16 MiB; 4096 interfaces in a section;
//   - timestamps from 1970 to 2106;
//   - two layers of compression, with a window of 128 MiB;
//   - in a text, lines of 64 KiB, and 16 MiB before the first frame, of which 4096 bytes may be no text;
//   - in an event log, lines of 1 MiB, and 10,000 rows about the pilot;
//   - in an instrument's trace, lines of 8 KiB, 1000 of them before the samples, and times within ±1,000,000 s.
//
// The limits on archives, which the command opens, are in internal/unpack/limits.go.
package capture
