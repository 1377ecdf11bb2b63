// Package bus is the event log, on NATS JetStream: embedded in this process, or a lab's server or cluster.
// This comment is the reference for a program that reads the log itself. Package event describes the events.
//
// # Messages
//
// A message is JSON of at most 1 MiB. From 32 KiB on it is compressed as one Zstandard frame, which may hold 64 MiB.
//
//	{"v": 1, "body": {"follower": "pilot", "events": [
//	  {"run": "683d536d7215", "source": "pilot", "seq": 41, "time": 1700000000123456789, "uncertainty": 2500000,
//	   "kind": "pilot", "pilot": {"state": "B", "volts": 8.9, "duty": 5, "frequency": 1000}}]}}
//
// Keys with a zero value may be left out, and bytes are base64. A reader ignores keys that it does not know.
// The version changes only if an older reader would misread a message, and a reader sets a newer one aside.
// Delivery is at least once, so every consumer ignores an event whose run, source and seq it has seen.
//
// # Subjects
//
// The log is the stream SLACJUDGE. RUN is a run's id, of up to 64 lower-case letters, digits and hyphens.
// N is 1, and one more each time that the run is resumed; RUN.N is a [Part]. The process that plays or
// starts the run is its leader, and a `slacjudge capture --follow` that records for it is a follower.
//
//   - slacjudge.log.RUN.N.open has the leader's first [Batch], which begins with the run event.
//   - slacjudge.log.RUN.N.events has every other Batch, of the leader and of followers.
//     An empty one each second is a sign of life.
//   - slacjudge.log.RUN.N.verdicts has a judge's "verdicts", "warnings" and "state". The state is "settled" when
//     the run is over but a source is silent, and "closed" at the very end. A later verdict on a case or
//     attempt replaces an earlier one.
//   - slacjudge.log.RUN.N.stored has the archiver's "through": the store holds the part up to this stream sequence.
//   - slacjudge.log.archive has the "id", "host" and "folder" of the lab's store.
//
// A batch is malformed if one of its events belongs to another run, lacks a source or a sequence number, has a
// negative uncertainty or an unknown kind, or lacks the key of its kind. A message above the server's
// max_payload never enters the log: the server refuses it to its sender. Judges take parts from the durable
// consumer "judges". These requests pass outside the log:
//
//   - slacjudge.ask.clock.RUN.N asks the leader for the "host" and "time" of the reference clock.
//   - slacjudge.ask.bench.NAME.SOURCE asks whether a follower is there. Its answer is empty.
//   - slacjudge.ask.standing asks the archiver what --resume needs of the run that the request names.
//   - slacjudge.ask.run asks the archiver for the next "verdicts" or "events" of a stored "run", "from" some place on.
//
// # Sources
//
// Each event names the source that made it:
//
//	stimulus                a suite run's run, case, step and end events
//	link, pilot, equipment  what capture saw on that port
//	modem                   frames between the tester and its emulated modem, which are not on the cable
//	tls                     cleartext events
//	run                     the run event of a live capture or a resumed run
//	import                  the run and end events of a capture file
//	file                    what that file and its pilot trace hold
//
// The sources of part 2 are named link#2 and so on. A try of a case on a private network has sources
// of its own, such as link@0007. Of several tries, the last stands.
//
// # Clocks
//
// The reference clock is that of the leader's host. A source on another host measures its own against it once
// a second, by the quickest of eight exchanges, and records a clock event. Its bound is half the round trip,
// plus 200 ppm of drift from the measurement until two seconds after the event. An interval between two
// hosts has their bounds added to its uncertainty; one within a host does not.
package bus
