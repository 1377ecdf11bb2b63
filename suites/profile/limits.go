package profile

// limits are the bounds of ISO 15118-3, by which the passive rules and the test cases judge.
var limits = []parameter{
	seconds("TP_match_response.max", "0.1", "From a request to its answer.").also("par_TP_match_response"),
	seconds("TT_match_response.max", "0.2", "Wait for an answer.").also("par_TT_match_response"),
	seconds("TP_match_sequence.max", "0.1", "From the end of one exchange to the next request.").also("par_TP_match_sequence"),
	seconds("TT_match_sequence.max", "0.4", "Wait for the next request.").also("par_TT_match_sequence"),
	count("C_EV_match_retry.max", "2", "Repeats of one message.").also("par_C_EV_match_retry"),
	seconds("TT_matching_rate.min", "0.4", "Pause before a failed matching is repeated.").also("par_TT_matching_rate"),
	seconds("TT_matching_repetition.min", "10", "For how long a failed matching is repeated.").also("par_TT_matching_repetition"),

	count("C_EV_start_atten_char_inds", "3", "Start messages in one matching."),
	count("C_EV_match_MNBC", "10", "Sounds in one matching.").also("par_C_EV_match_MNBC"),
	seconds("TP_EV_batch_msg_interval.min", "0.02", "Gap between sounding messages."),
	seconds("TP_EV_batch_msg_interval.max", "0.05", ""),
	seconds("TT_EVSE_match_MNBC.min", "0.6", "The sounding window, from the first start message.").also("par_TT_EVSE_match_MNBC"),
	seconds("TP_EVSE_avg_atten_calc.max", "0.1", "From the end of that window to the attenuation report."),
	seconds("TT_EV_atten_results.max", "1.2", "Wait for attenuation reports, from the first start message.").also("par_TT_EV_atten_results"),
	seconds("TP_EV_match_session.max", "0.5", "From the end of that wait to a validation or match request."),
	seconds("TT_EVSE_match_session.max", "10", "Wait for a validation or match request.").also("par_TT_EVSE_match_session"),

	seconds("TP_EV_vald_toggle.min", "0.6", "The toggle window that a vehicle announces.").also("par_TP_EV_vald_toggle_min"),
	seconds("TP_EV_vald_toggle.max", "3.5", "").also("par_TP_EV_vald_toggle_max"),
	seconds("TP_EV_vald_state_duration.min", "0.2", "Time in each state of a toggle."),
	seconds("TP_EV_vald_state_duration.max", "0.4", "").also("par_T_vald_state_duration_max"),
	count("C_EV_vald_nb_toggles.min", "1", "Toggles in one validation."),
	count("C_EV_vald_nb_toggles.max", "3", ""),

	seconds("TT_match_join.max", "12", "From the match to the link.").also("par_TT_match_join"),
	seconds("TP_amp_map_exchange.max", "0.1", "From seeing the link to sending an amplitude map."),
	seconds("TT_amp_map_exchange.max", "0.2", "Wait for an amplitude map.").also("par_TT_amp_map_exchange"),
	seconds("TP_link_ready_notification.min", "0.2", "From the link to its release for V2G traffic."),
	seconds("TP_link_ready_notification.max", "1", ""),
	seconds("V2G_SECC_CommunicationSetup.max", "20", "From that release to the first SDP request (ISO 15118-2).").also("par_V2G_CommunicationSetup_Timeout"),
	seconds("TP_match_leave.max", "1", "From losing the pilot to leaving the network.").also("par_TP_match_leave"),

	seconds("TP_EV_SLAC_init.max", "10", "From a usable pilot to the vehicle's first request."),
	seconds("TT_EVSE_SLAC_init.min", "20", "The charger's wait for that request.").also("par_TT_EVSE_SLAC_init_min"),
	seconds("TT_EVSE_SLAC_init.max", "50", "").also("par_TT_EVSE_SLAC_init_max"),
	seconds("T_conn_max_comm.max", "8", "From plug-in to the charger being ready for matching.").also("par_T_conn_max_comm"),
	seconds("T_step_EF.min", "4", "A step through state E or F.").also("par_T_step_EF_min"),
	count("C_sequ_retry.max", "2", "Such steps while no vehicle asks.").also("par_C_sequ_retry"),
	seconds("T_step_X1.min", "3", "Time with the oscillator off in a pause.").also("par_SECC_T_step_X1"),
	seconds("T_conn_resume.max", "6", "From wake-up to link.").also("par_T_conn_resume"),

	ours(seconds("line_round_trip.max", "0.0045", "Two crossings of the line, which a capture adds to the far side's answers. Ours, not the standard's.")),
}
