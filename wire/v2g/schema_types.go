package v2g

// The simple types of ISO 15118-2. The order of an enumeration's members is part of the encoding.
var (
	responseCode = enum(`OK OK_NewSessionEstablished OK_OldSessionJoined OK_CertificateExpiresSoon
		FAILED FAILED_SequenceError FAILED_ServiceIDInvalid FAILED_UnknownSession
		FAILED_ServiceSelectionInvalid FAILED_PaymentSelectionInvalid FAILED_CertificateExpired
		FAILED_SignatureError FAILED_NoCertificateAvailable FAILED_CertChainError FAILED_ChallengeInvalid
		FAILED_ContractCanceled FAILED_WrongChargeParameter FAILED_PowerDeliveryNotApplied
		FAILED_TariffSelectionInvalid FAILED_ChargingProfileInvalid FAILED_MeteringSignatureNotValid
		FAILED_NoChargeServiceSelected FAILED_WrongEnergyTransferMode FAILED_ContactorError
		FAILED_CertificateNotAllowedAtThisEVSE FAILED_CertificateRevoked`)
	evErrorCode = enum(`NO_ERROR FAILED_RESSTemperatureInhibit FAILED_EVShiftPosition
		FAILED_ChargerConnectorLockFault FAILED_EVRESSMalfunction FAILED_ChargingCurrentdifferential
		FAILED_ChargingVoltageOutOfRange Reserved_A Reserved_B Reserved_C
		FAILED_ChargingSystemIncompatibility NoData`)
	evseStatusCode = enum(`EVSE_NotReady EVSE_Ready EVSE_Shutdown EVSE_UtilityInterruptEvent
		EVSE_IsolationMonitoringActive EVSE_EmergencyShutdown EVSE_Malfunction
		Reserved_8 Reserved_9 Reserved_A Reserved_B Reserved_C`)
	transferMode    = enum("AC_single_phase_core AC_three_phase_core DC_core DC_extended DC_combo_core DC_unique")
	processing      = enum("Finished Ongoing Ongoing_WaitingForCustomerInteraction")
	serviceCategory = enum("EVCharging Internet ContractCertificate OtherCustom")
	paymentOption   = enum("Contract ExternalPayment")

	percent     = integer(0, 100)
	multiplier  = integer(-3, 3)
	scheduleID  = integer(1, 255)
	sessionID   = octets(0, 8)
	challenge   = octets(16, 16)
	certificate = octets(0, 800)
	evseID      = text(7, 37)
	eMAID       = text(14, 15)
)

// Types that many messages share.
var (
	physical = record(el("Multiplier", multiplier), el("Unit", enum("h m s A V W Wh")), el("Value", xsShort))

	meterInfo = record(
		el("MeterID", text(0, 32)), opt("MeterReading", xsUnsignedLong), opt("SigMeterReading", octets(0, 64)),
		opt("MeterStatus", xsShort), opt("TMeter", xsLong),
	)

	evseStatusBase = record(
		el("NotificationMaxDelay", xsUnsignedShort), el("EVSENotification", enum("None StopCharging ReNegotiation")),
	)
	acEVSEStatus = el("AC_EVSEStatus", extend(evseStatusBase, el("RCD", xsBoolean)))
	dcEVSEStatus = el("DC_EVSEStatus", extend(evseStatusBase,
		opt("EVSEIsolationStatus", enum("Invalid Valid Warning Fault No_IMD")), el("EVSEStatusCode", evseStatusCode),
	))
	evseStatus = group("EVSEStatus", acEVSEStatus, dcEVSEStatus)
	dcEVStatus = el("DC_EVStatus", record(
		el("EVReady", xsBoolean), el("EVErrorCode", evErrorCode), el("EVRESSSOC", percent),
	))
)

// Services and certificates.
var (
	service = record(
		el("ServiceID", xsUnsignedShort), opt("ServiceName", text(0, 32)), el("ServiceCategory", serviceCategory),
		opt("ServiceScope", text(0, 64)), el("FreeService", xsBoolean),
	)
	chargeService   = extend(service, el("SupportedEnergyTransferMode", listOf("EnergyTransferMode", transferMode, 6)))
	selectedService = record(el("ServiceID", xsUnsignedShort), opt("ParameterSetID", xsShort))
	parameterSet    = record(el("ParameterSetID", xsShort), el("Parameter", parameter).times(1, 16))
	parameter       = record(attr("Name"), choice(
		el("boolValue", xsBoolean), el("byteValue", xsByte), el("shortValue", xsShort), el("intValue", xsInt),
		el("physicalValue", physical), el("stringValue", xsString),
	))

	certificateChain = record(
		optionalID, el("Certificate", certificate), opt("SubCertificates", listOf("Certificate", certificate, 4)),
	)
	rootCertificateIDs = el("ListOfRootCertificateIDs", listOf("RootCertificateID", dsIssuerSerial, 20))
	newContract        = seq(
		el("SAProvisioningCertificateChain", certificateChain),
		el("ContractSignatureCertChain", certificateChain),
		el("ContractSignatureEncryptedPrivateKey", record(attr("Id"), valueOf(octets(0, 48)))),
		el("DHpublickey", record(attr("Id"), valueOf(octets(0, 65)))),
		el("eMAID", record(attr("Id"), valueOf(eMAID))),
	)
)

// Schedules and tariffs.
var (
	scheduleTuple = record(
		el("SAScheduleTupleID", scheduleID),
		el("PMaxSchedule", listOf("PMaxScheduleEntry", record(timeInterval, el("PMax", physical)), 1024)),
		opt("SalesTariff", record(
			optionalID, el("SalesTariffID", scheduleID), opt("SalesTariffDescription", text(0, 32)),
			opt("NumEPriceLevels", xsUnsignedByte), el("SalesTariffEntry", tariffEntry).times(1, 1024),
		)),
	)
	timeInterval = group("TimeInterval", el("RelativeTimeInterval", record(
		el("start", integer(0, 16777214)), opt("duration", integer(0, 86400)),
	)))
	tariffEntry = record(
		timeInterval, opt("EPriceLevel", xsUnsignedByte),
		el("ConsumptionCost", record(el("startValue", physical), el("Cost", cost).times(1, 3))).times(0, 3),
	)
	cost = record(
		el("costKind", enum("relativePricePercentage RenewableGenerationPercentage CarbonDioxideEmission")),
		el("amount", xsUnsignedInt), opt("amountMultiplier", multiplier),
	)
	profileEntry = record(
		el("ChargingProfileEntryStart", xsUnsignedInt), el("ChargingProfileEntryMaxPower", physical),
		opt("ChargingProfileEntryMaxNumberOfPhasesInUse", integer(1, 3)),
	)
)

// Charge parameters.
var (
	evChargeParameter = group("EVChargeParameter",
		el("AC_EVChargeParameter", record(
			opt("DepartureTime", xsUnsignedInt), el("EAmount", physical),
			el("EVMaxVoltage", physical), el("EVMaxCurrent", physical), el("EVMinCurrent", physical),
		)),
		el("DC_EVChargeParameter", record(
			opt("DepartureTime", xsUnsignedInt), dcEVStatus,
			el("EVMaximumCurrentLimit", physical), opt("EVMaximumPowerLimit", physical), el("EVMaximumVoltageLimit", physical),
			opt("EVEnergyCapacity", physical), opt("EVEnergyRequest", physical),
			opt("FullSOC", percent), opt("BulkSOC", percent),
		)),
	)
	evseChargeParameter = group("EVSEChargeParameter",
		el("AC_EVSEChargeParameter", record(
			acEVSEStatus, el("EVSENominalVoltage", physical), el("EVSEMaxCurrent", physical),
		)),
		el("DC_EVSEChargeParameter", record(
			dcEVSEStatus,
			el("EVSEMaximumCurrentLimit", physical), el("EVSEMaximumPowerLimit", physical),
			el("EVSEMaximumVoltageLimit", physical),
			el("EVSEMinimumCurrentLimit", physical), el("EVSEMinimumVoltageLimit", physical),
			opt("EVSECurrentRegulationTolerance", physical), el("EVSEPeakCurrentRipple", physical),
			opt("EVSEEnergyToBeDelivered", physical),
		)),
	)
	powerDeliveryParameter = group("EVPowerDeliveryParameter", el("DC_EVPowerDeliveryParameter", record(
		dcEVStatus, opt("BulkChargingComplete", xsBoolean), el("ChargingComplete", xsBoolean),
	)))
)
