package v2g

// The XML signature that a message's header may carry.
var (
	dsSignature = record(
		optionalID,
		el("SignedInfo", dsSignedInfo),
		el("SignatureValue", record(optionalID, valueOf(xsBinary))),
		opt("KeyInfo", dsKeyInfo),
		el("Object", mixed(
			attr("Encoding").optional(), optionalID, attr("MimeType").optional(), foreignElements,
		)).times(0, unbounded),
	)

	dsSignedInfo = record(
		optionalID,
		el("CanonicalizationMethod", mixed(attr("Algorithm"), foreignElements)),
		el("SignatureMethod", mixed(attr("Algorithm"), opt("HMACOutputLength", xsInteger), foreignElements)),
		el("Reference", dsReference).times(1, unbounded),
	)

	dsReference = record(
		optionalID, attr("Type").optional(), attr("URI").optional(),
		opt("Transforms", dsTransforms),
		el("DigestMethod", mixed(attr("Algorithm"), foreignElements)),
		el("DigestValue", xsBinary),
	)

	dsTransforms = listOf("Transform", mixed(
		attr("Algorithm"), choice(wildcard(), el("XPath", xsString)).times(0, unbounded),
	), unbounded)

	dsKeyInfo = mixed(optionalID, choice(
		el("KeyName", xsString),
		el("KeyValue", mixed(choice(el("DSAKeyValue", dsDSAKey), el("RSAKeyValue", dsRSAKey), wildcard()))),
		el("RetrievalMethod", record(attr("Type").optional(), attr("URI").optional(), opt("Transforms", dsTransforms))),
		el("X509Data", dsX509Data),
		el("PGPData", record(choice(
			seq(el("PGPKeyID", xsBinary), opt("PGPKeyPacket", xsBinary), foreignElements),
			seq(el("PGPKeyPacket", xsBinary), foreignElements),
		))),
		el("SPKIData", record(seq(el("SPKISexp", xsBinary), wildcard().optional()).times(1, unbounded))),
		el("MgmtData", xsString),
		wildcard(),
	).times(1, unbounded))

	dsDSAKey = record(
		seq(el("P", xsBinary), el("Q", xsBinary)).optional(),
		opt("G", xsBinary), el("Y", xsBinary), opt("J", xsBinary),
		seq(el("Seed", xsBinary), el("PgenCounter", xsBinary)).optional(),
	)

	dsRSAKey = record(el("Modulus", xsBinary), el("Exponent", xsBinary))

	dsX509Data = record(choice(
		el("X509IssuerSerial", dsIssuerSerial),
		el("X509SKI", xsBinary),
		el("X509SubjectName", xsString),
		el("X509Certificate", xsBinary),
		el("X509CRL", xsBinary),
		wildcard(),
	).times(1, unbounded))

	dsIssuerSerial = record(el("X509IssuerName", xsString), el("X509SerialNumber", xsInteger))

	optionalID      = attr("Id").optional()
	foreignElements = wildcard().times(0, unbounded)
)
