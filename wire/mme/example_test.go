package mme_test

import (
	"fmt"
	"log"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// A message is built from its type, its addresses and the fields that are not as prescribed.
func Example() {
	vehicle := mme.MAC{2, 0, 0, 0, 0, 1}
	request := mme.New(mme.SlacParmReq, vehicle, mme.Broadcast, mme.RunID.Is(mme.Run{1, 2, 3, 4, 5, 6, 7, 8}))

	heard, err := mme.Parse(request.Bytes()) // the bytes are a whole Ethernet frame
	if err != nil {
		log.Fatal(err)
	}
	id, ok := mme.RunID.Get(heard)
	fmt.Println(heard.Type, heard.Src, id, ok)
	// Output:
	// CM_SLAC_PARM.REQ 02:00:00:00:00:01 0102030405060708 true
}
