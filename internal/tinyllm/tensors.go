package tinyllm

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
)

// A Tensor is an array of a checkpoint, with its last index running fastest.
type Tensor struct {
	Shape  []int
	Values []float32
}

func makeTensors(o Options) map[string]*Tensor {
	random := rand.NewPCG(o.Seed, 0)
	pick := func(n int) int { return int(random.Uint64() % uint64(n)) }
	tensors := map[string]*Tensor{}
	largest := float32(65504) // of finite F16s
	if o.Llama {
		largest = 1024 // of the weights that are accepted
	}
	add := func(name string, centre, spread float32, shape ...int) {
		columns, rows := shape[len(shape)-1], 1
		if len(shape) == 2 {
			rows = shape[0]
		}
		t := &Tensor{shape, make([]float32, 0, rows*columns)}
		for range rows {
			scale := float32(1)
			if o.Extreme && rows > 1 {
				scale = []float32{0, 1e-41, 1e-20, 1e-6, 1, 1, 1, 1, 1, 1, 1, 30}[pick(12)]
			}
			for column := range columns {
				v := centre + float32(float32(pick(2001)-1000)/1000*spread)
				switch {
				case o.Flat && rows > 1:
					v = spread * float32(1-column%2*2)
				case o.Extreme && pick(400) == 0:
					v, scale = largest*float32(1-pick(2)*2), min(scale, 1)
				}
				t.Values = append(t.Values, v*scale)
			}
		}
		tensors[name] = t
	}
	embedding := "wte.weight"
	if o.Llama {
		embedding = "embed_tokens.weight"
		addLlama(o, add)
	} else {
		addGPT2(o, add)
	}
	add(embedding, 0, 0.5, o.symbols()+o.Padding, o.Width)
	if o.Untied {
		add("lm_head.weight", 0, 0.5, o.symbols()+o.Padding, o.Width)
	}
	return tensors
}

// An adder makes a tensor of values within spread of centre.
type adder func(name string, centre, spread float32, shape ...int)

func spreadOf(inputs int) float32 { return float32(2 / math.Sqrt(float64(inputs))) }

func addGPT2(o Options, add adder) {
	norm := func(name string) {
		add(name+".weight", 1, 0.5, o.Width)
		add(name+".bias", 0, 0.2, o.Width)
	}
	linear := func(name string, in, out int) {
		add(name+".weight", 0, spreadOf(in), in, out)
		add(name+".bias", 0, 0.2, out)
	}
	add("wpe.weight", 0, 0.3, o.Window, o.Width)
	for i := range o.Layers {
		block := fmt.Sprintf("h.%d.", i)
		norm(block + "ln_1")
		linear(block+"attn.c_attn", o.Width, 3*o.Width)
		linear(block+"attn.c_proj", o.Width, o.Width)
		norm(block + "ln_2")
		linear(block+"mlp.c_fc", o.Width, o.Inner)
		linear(block+"mlp.c_proj", o.Inner, o.Width)
	}
	norm("ln_f")
}

func addLlama(o Options, add adder) {
	norm := func(name string) { add(name+".weight", 1, 0.5, o.Width) }
	linear := func(name string, in, out int) { add(name+".weight", 0, spreadOf(in), out, in) }
	for i := range o.Layers {
		block := fmt.Sprintf("layers.%d.", i)
		norm(block + "input_layernorm")
		linear(block+"self_attn.q_proj", o.Width, o.Heads*o.HeadSize)
		linear(block+"self_attn.k_proj", o.Width, o.KeyHeads*o.HeadSize)
		linear(block+"self_attn.v_proj", o.Width, o.KeyHeads*o.HeadSize)
		linear(block+"self_attn.o_proj", o.Heads*o.HeadSize, o.Width)
		norm(block + "post_attention_layernorm")
		linear(block+"mlp.gate_proj", o.Width, o.Inner)
		linear(block+"mlp.up_proj", o.Width, o.Inner)
		linear(block+"mlp.down_proj", o.Inner, o.Width)
	}
	norm("norm")
}

func sortedNames(tensors map[string]*Tensor) []string { return slices.Sorted(maps.Keys(tensors)) }

func safetensors(tensors map[string]*Tensor, dtype string) []byte {
	header := map[string]any{"__metadata__": map[string]string{"format": "pt"}}
	var body []byte
	for _, name := range sortedNames(tensors) {
		start := len(body)
		for _, v := range tensors[name].Values {
			switch dtype {
			case "F16":
				body = binary.LittleEndian.AppendUint16(body, half(v))
			case "BF16":
				body = binary.LittleEndian.AppendUint16(body, uint16(math.Float32bits(v)>>16))
			default:
				body = binary.LittleEndian.AppendUint32(body, math.Float32bits(v))
			}
		}
		header[name] = map[string]any{"dtype": dtype, "shape": tensors[name].Shape, "data_offsets": []int{start, len(body)}}
	}
	text := marshal(header)
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), text, body)
}

// half converts v to F16, rounding towards zero.
func half(v float32) uint16 {
	bits := math.Float32bits(v)
	sign, exponent := uint16(bits>>16&0x8000), int(bits>>23&0xff)-127+15
	switch {
	case exponent >= 31:
		return sign | 0x7c00
	case exponent <= 0:
		return sign | uint16(math.Abs(float64(v))*(1<<24))
	}
	return sign | uint16(exponent)<<10 | uint16(bits>>13&0x3ff)
}
