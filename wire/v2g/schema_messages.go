package v2g

// The application handshake.
var (
	handshakeReq = listOf("AppProtocol", record(
		el("ProtocolNamespace", text(0, 100)),
		el("VersionNumberMajor", xsUnsignedInt), el("VersionNumberMinor", xsUnsignedInt),
		el("SchemaID", xsUnsignedByte), el("Priority", integer(1, 20)),
	), 20)
	handshakeRes = record(
		el("ResponseCode", enum("OK_SuccessfulNegotiation OK_SuccessfulNegotiationWithMinorDeviation Failed_NoNegotiation")),
		opt("SchemaID", xsUnsignedByte),
	)
)

// The envelope of an ISO 15118-2 message.
var (
	envelope = record(el("Header", messageHeader), el("Body", messageBody))

	messageHeader = record(
		el("SessionID", sessionID),
		opt("Notification", record(
			el("FaultCode", enum("ParsingError NoTLSRootCertificatAvailable UnknownError")), opt("FaultMsg", text(0, 64)),
		)),
		opt("Signature", dsSignature),
	)
)

func request(name string, content ...particle) particle { return el(name+"Req", record(content...)) }

func response(name string, content ...particle) particle {
	return el(name+"Res", extend(record(el("ResponseCode", responseCode)), content...))
}

var authorizationReq = record(optionalID, opt("GenChallenge", challenge))

// messageBody has the messages of ISO 15118-2, in the order of a session.
var messageBody = record(group("BodyElement",
	request("SessionSetup", el("EVCCID", octets(0, 6))),
	response("SessionSetup", el("EVSEID", evseID), opt("EVSETimeStamp", xsLong)),

	request("ServiceDiscovery", opt("ServiceScope", text(0, 64)), opt("ServiceCategory", serviceCategory)),
	response("ServiceDiscovery",
		el("PaymentOptionList", listOf("PaymentOption", paymentOption, 2)),
		el("ChargeService", chargeService), opt("ServiceList", listOf("Service", service, 8))),

	request("ServiceDetail", el("ServiceID", xsUnsignedShort)),
	response("ServiceDetail",
		el("ServiceID", xsUnsignedShort), opt("ServiceParameterList", listOf("ParameterSet", parameterSet, 255))),

	request("PaymentServiceSelection",
		el("SelectedPaymentOption", paymentOption),
		el("SelectedServiceList", listOf("SelectedService", selectedService, 16))),
	response("PaymentServiceSelection"),

	request("CertificateInstallation", attr("Id"), el("OEMProvisioningCert", certificate), rootCertificateIDs),
	response("CertificateInstallation", newContract),

	request("CertificateUpdate",
		attr("Id"), el("ContractSignatureCertChain", certificateChain), el("eMAID", eMAID), rootCertificateIDs),
	response("CertificateUpdate", newContract, opt("RetryCounter", xsShort)),

	request("PaymentDetails", el("eMAID", eMAID), el("ContractSignatureCertChain", certificateChain)),
	response("PaymentDetails", el("GenChallenge", challenge), el("EVSETimeStamp", xsLong)),

	el("AuthorizationReq", authorizationReq),
	response("Authorization", el("EVSEProcessing", processing)),

	request("ChargeParameterDiscovery",
		opt("MaxEntriesSAScheduleTuple", xsUnsignedShort), el("RequestedEnergyTransferMode", transferMode),
		evChargeParameter),
	response("ChargeParameterDiscovery",
		el("EVSEProcessing", processing),
		group("SASchedules", el("SAScheduleList", listOf("SAScheduleTuple", scheduleTuple, 3))).optional(),
		evseChargeParameter),

	request("CableCheck", dcEVStatus),
	response("CableCheck", dcEVSEStatus, el("EVSEProcessing", processing)),

	request("PreCharge", dcEVStatus, el("EVTargetVoltage", physical), el("EVTargetCurrent", physical)),
	response("PreCharge", dcEVSEStatus, el("EVSEPresentVoltage", physical)),

	request("PowerDelivery",
		el("ChargeProgress", enum("Start Stop Renegotiate")), el("SAScheduleTupleID", scheduleID),
		opt("ChargingProfile", listOf("ProfileEntry", profileEntry, 24)), powerDeliveryParameter.optional()),
	response("PowerDelivery", evseStatus),

	request("ChargingStatus"),
	response("ChargingStatus",
		el("EVSEID", evseID), el("SAScheduleTupleID", scheduleID), opt("EVSEMaxCurrent", physical),
		opt("MeterInfo", meterInfo), opt("ReceiptRequired", xsBoolean), acEVSEStatus),

	request("CurrentDemand",
		dcEVStatus, el("EVTargetCurrent", physical),
		opt("EVMaximumVoltageLimit", physical), opt("EVMaximumCurrentLimit", physical),
		opt("EVMaximumPowerLimit", physical),
		opt("BulkChargingComplete", xsBoolean), el("ChargingComplete", xsBoolean),
		opt("RemainingTimeToFullSoC", physical), opt("RemainingTimeToBulkSoC", physical),
		el("EVTargetVoltage", physical)),
	response("CurrentDemand",
		dcEVSEStatus, el("EVSEPresentVoltage", physical), el("EVSEPresentCurrent", physical),
		el("EVSECurrentLimitAchieved", xsBoolean), el("EVSEVoltageLimitAchieved", xsBoolean),
		el("EVSEPowerLimitAchieved", xsBoolean),
		opt("EVSEMaximumVoltageLimit", physical), opt("EVSEMaximumCurrentLimit", physical),
		opt("EVSEMaximumPowerLimit", physical),
		el("EVSEID", evseID), el("SAScheduleTupleID", scheduleID),
		opt("MeterInfo", meterInfo), opt("ReceiptRequired", xsBoolean)),

	request("MeteringReceipt",
		optionalID, el("SessionID", sessionID), opt("SAScheduleTupleID", scheduleID), el("MeterInfo", meterInfo)),
	response("MeteringReceipt", evseStatus),

	request("WeldingDetection", dcEVStatus),
	response("WeldingDetection", dcEVSEStatus, el("EVSEPresentVoltage", physical)),

	request("SessionStop", el("ChargingSession", enum("Terminate Pause"))),
	response("SessionStop"),
).optional())
