package passive

import (
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// limits is a profile's figures, read once.
type limits struct {
	response, responseWait, sequence, sequenceWait time.Duration
	rate, repetition                               time.Duration
	window, average, results, session, sessionWait time.Duration
	join, ampSend, ampWait, setup, leave           time.Duration
	evInit, ready, stepEF, stepX1, resume          time.Duration

	// roundTrip is allowed on an answer from the far end of the line. Its default, 4.5 ms,
	// is just under the fastest of 42 round trips of real devices, which took 4.57 ms.
	roundTrip time.Duration

	batch, toggleWindow, toggleState, linkReady, evseInit judge.Limit

	retries, starts, sounds, fewestToggles, mostToggles, stepRetries int

	// repeats says that the vehicle is declared to repeat a failed matching.
	repeats bool
}

func readLimits(p profile.Profile) *limits {
	both := func(name string) judge.Limit {
		return judge.Limit{Min: p.Duration(name + ".min"), Max: p.Duration(name + ".max")}
	}
	return &limits{
		response:     p.Duration("TP_match_response.max"),
		responseWait: p.Duration("TT_match_response.max"),
		sequence:     p.Duration("TP_match_sequence.max"),
		sequenceWait: p.Duration("TT_match_sequence.max"),
		rate:         p.Duration("TT_matching_rate.min"),
		repetition:   p.Duration("TT_matching_repetition.min"),
		window:       p.Duration("TT_EVSE_match_MNBC.min"),
		average:      p.Duration("TP_EVSE_avg_atten_calc.max"),
		results:      p.Duration("TT_EV_atten_results.max"),
		session:      p.Duration("TP_EV_match_session.max"),
		sessionWait:  p.Duration("TT_EVSE_match_session.max"),
		join:         p.Duration("TT_match_join.max"),
		ampSend:      p.Duration("TP_amp_map_exchange.max"),
		ampWait:      p.Duration("TT_amp_map_exchange.max"),
		setup:        p.Duration("V2G_SECC_CommunicationSetup.max"),
		leave:        p.Duration("TP_match_leave.max"),
		evInit:       p.Duration("TP_EV_SLAC_init.max"),
		ready:        p.Duration("T_conn_max_comm.max"),
		stepEF:       p.Duration("T_step_EF.min"),
		stepX1:       p.Duration("T_step_X1.min"),
		resume:       p.Duration("T_conn_resume.max"),
		roundTrip:    p.Duration("line_round_trip.max"),

		batch:        both("TP_EV_batch_msg_interval"),
		toggleWindow: both("TP_EV_vald_toggle"),
		toggleState:  both("TP_EV_vald_state_duration"),
		linkReady:    both("TP_link_ready_notification"),
		evseInit:     both("TT_EVSE_SLAC_init"),

		retries:       p.Count("C_EV_match_retry.max"),
		starts:        p.Count("C_EV_start_atten_char_inds"),
		sounds:        p.Count("C_EV_match_MNBC"),
		fewestToggles: p.Count("C_EV_vald_nb_toggles.min"),
		mostToggles:   p.Count("C_EV_vald_nb_toggles.max"),
		stepRetries:   p.Count("C_sequ_retry.max"),

		repeats: p.Get("PIXIT_EVCC_CMN_TTMatchingRepetitionConfig") == "true",
	}
}

// firstSDP is the latest that discovery may begin after the match.
func (l *limits) firstSDP() time.Duration { return l.join + l.linkReady.Max + l.setup }

func atMost(d time.Duration) judge.Limit  { return judge.Limit{Max: d} }
func atLeast(d time.Duration) judge.Limit { return judge.Limit{Min: d} }
