package occ_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/samples"
	"github.com/occ/occ/predictor/octets"
)

// TestGoldenOctets decodes files of format 3. Package octets has digests that reach more of the model.
func TestGoldenOctets(t *testing.T) {
	mixed := samples.Mixed(1)
	warm := occ.WithModel(must(octets.New(octets.WithDictionary(mixed[:300]))))
	read := func(name string) []byte { return must(os.ReadFile("testdata/v3/" + name)) }
	for name, test := range map[string]struct {
		opts []occ.Option
		want [][]byte
	}{
		"octets.flushed.occ":            {want: mixed[:400]},
		"octets.gathered.occ":           {want: mixed[1600:1900]},
		"octets.long.occ":               {want: slices.Concat(samples.Random(1, 4096, 4096, 1), slices.Repeat(mixed[:9], 250))},
		"octets+dictionary.flushed.occ": {opts: []occ.Option{warm}, want: mixed[700:800]},
	} {
		t.Run(name, func(t *testing.T) {
			require.True(t, bytes.Equal(slices.Concat(test.want...), must(decompress(read(name), test.opts...))))
		})
	}
	for name, model := range map[string]occ.Option{"octets.packets": withOctets, "octets+dictionary.packets": warm} {
		t.Run(name, func(t *testing.T) {
			codec := must(occ.NewPacketCodec(model, occ.WithMaxOutput(1<<20)))
			var got [][]byte
			for packet := range bytes.FieldsSeq(read(name)) {
				message, _, err := codec.Unpack(must(hex.AppendDecode(nil, packet)))
				check(t, err)
				got = append(got, message)
			}
			want := append(slices.Clone(mixed[700:720]), nil, bytes.Repeat([]byte{7}, 1<<16+1))
			require.True(t, slices.EqualFunc(want, got, bytes.Equal))
		})
	}
}
