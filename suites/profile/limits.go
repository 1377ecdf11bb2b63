package profile

// limits are the bounds of ISO 15118-3 by which the passive rules judge.
var limits = []parameter{
	seconds("TP_match_response.max", "0.1", "From a request to its answer."),
	seconds("TT_match_response.max", "0.2", "Wait for an answer."),
	seconds("TP_match_sequence.max", "0.1", "From the end of one exchange to the next request."),
	seconds("TT_match_sequence.max", "0.4", "Wait for the next request."),
	count("C_EV_match_retry.max", "2", "Repeats of one message."),
	seconds("TT_matching_rate.min", "0.4", "Pause before a failed matching is repeated."),
	seconds("TT_matching_repetition.min", "10", "For how long a failed matching is repeated."),

	count("C_EV_start_atten_char_inds", "3", "Start messages in one matching."),
	count("C_EV_match_MNBC", "10", "Sounds in one matching."),
	seconds("TP_EV_batch_msg_interval.min", "0.02", "Gap between sounding messages."),
	seconds("TP_EV_batch_msg_interval.max", "0.05", ""),
	seconds("TT_EVSE_match_MNBC.min", "0.6", "The sounding window, from the first start message."),
	seconds("TP_EVSE_avg_atten_calc.max", "0.1", "From the end of that window to the attenuation report."),
	seconds("TT_EV_atten_results.max", "1.2", "Wait for attenuation reports, from the first start message."),
	seconds("TP_EV_match_session.max", "0.5", "From the end of that wait to a validation or match request."),
	seconds("TT_EVSE_match_session.max", "10", "Wait for a validation or match request."),

	seconds("TP_EV_vald_toggle.min", "0.6", "The toggle window that a vehicle announces."),
	seconds("TP_EV_vald_toggle.max", "3.5", ""),
	seconds("TP_EV_vald_state_duration.min", "0.2", "Time in each state of a toggle."),
	seconds("TP_EV_vald_state_duration.max", "0.4", ""),
	count("C_EV_vald_nb_toggles.min", "1", "Toggles in one validation."),
	count("C_EV_vald_nb_toggles.max", "3", ""),

	seconds("TT_match_join.max", "12", "From the match to the link."),
	seconds("TP_amp_map_exchange.max", "0.1", "From seeing the link to sending an amplitude map."),
	seconds("TT_amp_map_exchange.max", "0.2", "Wait for an amplitude map."),
	seconds("TP_link_ready_notification.min", "0.2", "From the link to its release for V2G traffic."),
	seconds("TP_link_ready_notification.max", "1", ""),
	seconds("V2G_SECC_CommunicationSetup.max", "20", "From that release to the first SDP request (ISO 15118-2)."),
	seconds("TP_match_leave.max", "1", "From losing the pilot to leaving the network."),

	seconds("TP_EV_SLAC_init.max", "10", "From a usable pilot to the vehicle's first request."),
	seconds("TT_EVSE_SLAC_init.min", "20", "The charger's wait for that request."),
	seconds("TT_EVSE_SLAC_init.max", "50", ""),
	seconds("T_conn_max_comm.max", "8", "From plug-in to the charger being ready for matching."),
	seconds("T_step_EF.min", "4", "A step through state E or F."),
	count("C_sequ_retry.max", "2", "Such steps while no vehicle asks."),
	seconds("T_step_X1.min", "3", "Time with the oscillator off in a pause."),
	seconds("T_conn_resume.max", "6", "From wake-up to link."),
}
