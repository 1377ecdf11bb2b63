package device

import "time"

// The times and counts of ISO 15118-3.
const (
	ReplyTime       = 100 * time.Millisecond // TP_match_response
	SequenceTime    = 100 * time.Millisecond // TP_match_sequence
	ReplyTimeout    = 200 * time.Millisecond // TT_match_response
	SequenceTimeout = 400 * time.Millisecond // TT_match_sequence
	SoundingWindow  = 600 * time.Millisecond // TT_EVSE_match_MNBC
	JoinTimeout     = 12 * time.Second       // TT_match_join
	LeaveTime       = time.Second            // TP_match_leave
	ReadyTime       = 8 * time.Second        // T_conn_max_comm

	Retries = 2  // C_EV_match_retry
	Sounds  = 10 // C_EV_match_MNBC
)
