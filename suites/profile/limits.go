package profile

// limits are the bounds of ISO 15118-3 by which the passive rules judge.
var limits = []parameter{
	seconds("TP_match_response.max", "0.1", "From a request to its answer."),
	seconds("TP_EV_batch_msg_interval.min", "0.02", "Gap between sounding messages."),
	seconds("TP_EV_batch_msg_interval.max", "0.05", ""),
	count("C_EV_match_retry.max", "2", "Repeats of one message."),
}
