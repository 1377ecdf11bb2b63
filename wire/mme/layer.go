package mme

import (
	"maps"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// firstLayerType starts our block in the range that gopacket leaves to applications.
const firstLayerType = 15118

var (
	// LayerTypeOther is the gopacket layer type of a message with no known layout.
	LayerTypeOther gopacket.LayerType

	layerTypes = map[Type]gopacket.LayerType{}
	layerClass gopacket.LayerClass
)

// init gives each message a layer type, and teaches gopacket's Ethernet decoder the EtherType.
func init() {
	decoder := gopacket.DecodeFunc(func(data []byte, p gopacket.PacketBuilder) error {
		m := new(Message)
		if err := m.DecodeFromBytes(data, p); err != nil {
			return err
		}
		p.AddLayer(m)
		return nil
	})
	LayerTypeOther = gopacket.RegisterLayerType(firstLayerType, gopacket.LayerTypeMetadata{Name: "HomePlugAV", Decoder: decoder})
	all := []gopacket.LayerType{LayerTypeOther}
	for i, t := range slices.Sorted(maps.Keys(layouts)) {
		layerTypes[t] = gopacket.RegisterLayerType(firstLayerType+1+i, gopacket.LayerTypeMetadata{Name: t.String(), Decoder: decoder})
		all = append(all, layerTypes[t])
	}
	layerClass = gopacket.NewLayerClass(all)
	layers.EthernetTypeMetadata[EtherType] = layers.EnumMetadata{DecodeWith: decoder, Name: "HomePlugAV", LayerType: LayerTypeOther}
}

// LayerType returns the gopacket layer type of messages of this type.
func (t Type) LayerType() gopacket.LayerType {
	if layer, ok := layerTypes[t]; ok {
		return layer
	}
	return LayerTypeOther
}

// LayerType implements gopacket.Layer.
func (m *Message) LayerType() gopacket.LayerType { return m.Type.LayerType() }

// LayerContents implements gopacket.Layer.
func (m *Message) LayerContents() []byte { return m.encode(nil) }

// LayerPayload implements gopacket.Layer. No protocol rides on a message.
func (m *Message) LayerPayload() []byte { return nil }

// CanDecode implements gopacket.DecodingLayer.
func (m *Message) CanDecode() gopacket.LayerClass { return layerClass }

// NextLayerType implements gopacket.DecodingLayer.
func (m *Message) NextLayerType() gopacket.LayerType { return gopacket.LayerTypeZero }

// DecodeFromBytes implements gopacket.DecodingLayer.
func (m *Message) DecodeFromBytes(data []byte, feedback gopacket.DecodeFeedback) error {
	err := m.decode(data)
	if err != nil || (Frame{Message: *m}).Missing() > 0 {
		feedback.SetTruncated()
	}
	return err
}

// SerializeTo implements gopacket.SerializableLayer.
func (m *Message) SerializeTo(buffer gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	contents := m.encode(nil)
	out, err := buffer.PrependBytes(len(contents))
	copy(out, contents)
	return err
}
