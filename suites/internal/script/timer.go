package script

import (
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// Timer names a time in the profile.
type Timer string

// The timers that the cases use.
const (
	TransmissionDelay Timer = "par_CMN_Transmission_Delay"
	HALTimeout        Timer = "par_CMN_HAL_Timeout"
	NextHAL           Timer = "par_CMN_waitForNextHAL"
	KeyReset          Timer = "par_CMN_waitForKeyReset"
	ConnectionLoss    Timer = "par_CMN_waitForConnectionLoss"
	TesterWakeUp      Timer = "PICS_CMN_CMN_WakeUp"
	DeviceWakeUp      Timer = "PIXIT_CMN_CMN_WakeUp"
	Tolerance         Timer = "cc_offset"

	BatchGapMin    Timer = "TP_EV_batch_msg_interval.min"
	BatchGapMax    Timer = "TP_EV_batch_msg_interval.max"
	ToggleStateMin Timer = "TP_EV_vald_state_duration.min"
	LinkReadyMax   Timer = "TP_link_ready_notification.max"

	MatchResponse      Timer = "par_TT_match_response"
	MatchSequence      Timer = "par_TT_match_sequence"
	ReplyTime          Timer = "par_TP_match_response"
	SequenceTime       Timer = "par_TP_match_sequence"
	BatchInterval      Timer = "par_TP_EV_batch_msg_interval"
	AttenResults       Timer = "par_TT_EV_atten_results"
	SlacInitMin        Timer = "par_TT_EVSE_SLAC_init_min"
	SlacInitMax        Timer = "par_TT_EVSE_SLAC_init_max"
	SoundingWindow     Timer = "par_TT_EVSE_match_MNBC"
	MatchSession       Timer = "par_TT_EVSE_match_session"
	MatchJoin          Timer = "par_TT_match_join"
	MatchLeave         Timer = "par_TP_match_leave"
	MatchingRate       Timer = "par_TT_matching_rate"
	MatchingRepetition Timer = "par_TT_matching_repetition"
	StepEFMin          Timer = "par_T_step_EF_min"
	StepEFMax          Timer = "par_T_step_EF_max"
	ConnMaxComm        Timer = "par_T_conn_max_comm"
	ConnResume         Timer = "par_T_conn_resume"
	ToggleState        Timer = "par_TP_EV_vald_state_duration"
	ToggleStateMax     Timer = "par_T_vald_state_duration_max"
	ToggleWindow       Timer = "par_TP_EV_vald_toggle"
	AmpMapExchange     Timer = "par_TT_amp_map_exchange"
)

// Time returns a timer's value.
func (t *T) Time(timer Timer) time.Duration { return t.Profile.Duration(string(timer)) }

// Limit is a range of time, with the name of the rule that it makes.
type Limit struct {
	Rule string
	judge.Limit
	minBy, maxBy string // the settings that give each bound
}

// rule is a timer's name as ISO 15118-3 has it.
func (timer Timer) rule() string {
	name := strings.TrimPrefix(string(timer), "par_")
	for _, suffix := range []string{"_min", "_max", ".min", ".max"} {
		name = strings.TrimSuffix(name, suffix)
	}
	return name
}

// Max is the limit of at most the sum of the timers, named after the first.
func (t *T) Max(timer Timer, plus ...Timer) Limit {
	sum, by := t.Time(timer), string(timer)
	for _, more := range plus {
		sum, by = sum+t.Time(more), by+" + "+string(more)
	}
	return Limit{Rule: timer.rule(), Limit: judge.Limit{Max: max(sum, 1)}, maxBy: by} // a zero bound would be no bound
}

// Min is the limit of at least a timer, less the profile's tolerance.
func (t *T) Min(timer Timer) Limit {
	least := max(t.Time(timer)-t.Time(Tolerance), 0)
	return Limit{Rule: timer.rule(), Limit: judge.Limit{Min: least}, minBy: string(timer) + " - " + string(Tolerance)}
}

// Between is the limit from one timer to another, with no tolerance.
func (t *T) Between(least, most Timer) Limit {
	return Limit{Rule: least.rule(), Limit: judge.Limit{Min: t.Time(least)}, minBy: string(least)}.To(t.Max(most))
}

// Least is the window in which a timer surely has not run out: Min, as a limit for silence.
func (t *T) Least(timer Timer) Limit {
	l := t.Min(timer)
	return Limit{Rule: l.Rule, Limit: judge.Limit{Max: max(l.Min, 1)}, maxBy: l.minBy}
}

// To gives a limit the upper bound of another.
func (l Limit) To(upper Limit) Limit {
	l.Max, l.maxBy = upper.Max, upper.maxBy
	return l
}

// Plus moves the upper bound by a time that no setting gives.
func (l Limit) Plus(d time.Duration) Limit {
	l.Max += d
	return l
}

// Under files a limit's findings under the timer or rule that is at stake. They still say which settings give the bound.
func (l Limit) Under(timer Timer) Limit {
	l.Rule = timer.rule()
	return l
}

// After is Under for a window of silence that opens when a timer has run out. It is that timer's setting that matters.
func (l Limit) After(timer Timer) Limit {
	l.maxBy = string(timer)
	return l.Under(timer)
}

// SetBy is the end of a message that says which settings move the upper bound.
func (l Limit) SetBy() string { return setBy(l.maxBy) }

// setBy is the end of a message that says which settings move a bound.
func setBy(settings string) string {
	if settings == "" {
		return ""
	}
	return " (set by " + settings + ")"
}
