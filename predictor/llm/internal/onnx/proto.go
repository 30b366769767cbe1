//go:build cgo

package onnx

import (
	"encoding/binary"
	"fmt"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
)

// A message is an encoded protocol buffer. Field numbers are those of onnx.proto.
type message []byte

func (m message) integer(field protowire.Number, v int64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(v))
}

func (m message) bytes(field protowire.Number, v []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), v)
}

func (m message) text(field protowire.Number, v string) message { return m.bytes(field, []byte(v)) }

// An element is the type of a tensor's elements.
type element int64

const (
	typeFloat32 element = 1
	typeUint8   element = 2
	typeInt8    element = 3
	typeInt32   element = 6
	typeInt64   element = 7
	typeFloat64 element = 11
)

type number interface {
	float32 | uint8 | int8 | int32 | int64 | float64
}

func elementOf[T number]() element {
	switch any(T(0)).(type) {
	case float32:
		return typeFloat32
	case uint8:
		return typeUint8
	case int8:
		return typeInt8
	case int32:
		return typeInt32
	case int64:
		return typeInt64
	}
	return typeFloat64
}

// A value names a tensor of a graph.
type value = string

// An attribute is a setting of an operator.
type attribute message

func intAttribute(name string, v int64) attribute {
	const typeInt = 2
	return attribute(message{}.text(1, name).integer(3, v).integer(20, typeInt))
}

func intsAttribute(name string, vs ...int64) attribute {
	const typeInts = 7
	m := message{}.text(1, name).integer(20, typeInts)
	for _, v := range vs {
		m = m.integer(8, v)
	}
	return attribute(m)
}

// A builder writes a GraphProto.
type builder struct {
	graph           message
	inputs, outputs []value
	names           int
	constants       map[string]value // by their encoding, so that each is stored once
}

func (b *builder) newName() value {
	b.names++
	return "v" + strconv.Itoa(b.names)
}

// node adds an operator with several results.
func (b *builder) node(op string, results int, args []value, attributes ...attribute) []value {
	m := message{}.text(4, op)
	for _, arg := range args {
		m = m.text(1, arg)
	}
	names := make([]value, results)
	for i := range names {
		names[i] = b.newName()
		m = m.text(2, names[i])
	}
	for _, a := range attributes {
		m = m.bytes(5, a)
	}
	b.graph = b.graph.bytes(1, m)
	return names
}

// op adds an operator with one result and no attribute.
func (b *builder) op(op string, args ...value) value { return b.node(op, 1, args)[0] }

// unary adds an operator with one argument and one result.
func (b *builder) unary(op string, x value, attributes ...attribute) value {
	return b.node(op, 1, []value{x}, attributes...)[0]
}

// A shape has an int for each fixed dimension, and a name for each that differs
// from run to run.
type shape []any

func valueInfo(name value, e element, s shape) message {
	var dimensions message
	for _, size := range s {
		switch size := size.(type) {
		case int:
			dimensions = dimensions.bytes(1, message{}.integer(1, int64(size)))
		case string:
			dimensions = dimensions.bytes(1, message{}.text(2, size))
		}
	}
	tensor := message{}.integer(1, int64(e)).bytes(2, dimensions)
	return message{}.text(1, name).bytes(2, message{}.bytes(1, tensor))
}

func (b *builder) input(e element, s ...any) value {
	name := b.newName()
	b.graph, b.inputs = b.graph.bytes(11, valueInfo(name, e, s)), append(b.inputs, name)
	return name
}

func (b *builder) output(x value, e element, s ...any) {
	b.graph, b.outputs = b.graph.bytes(12, valueInfo(x, e, s)), append(b.outputs, x)
}

// declare states a shape that the runtime cannot infer. The runtime reuses a
// buffer only where it knows that shapes are equal, and its search among the
// others takes quadratic time: seconds, for GPT-2.
func (b *builder) declare(x value, e element, s ...any) value {
	b.graph = b.graph.bytes(13, valueInfo(x, e, s))
	return x
}

func tensorHeader(e element, sizes []int) message {
	m := message{}.integer(2, int64(e))
	for _, size := range sizes {
		m = m.integer(1, int64(size))
	}
	return m
}

func (b *builder) initializer(tensor message) value {
	name, ok := b.constants[string(tensor)]
	if !ok {
		name = b.newName()
		b.constants[string(tensor)] = name
		b.graph = b.graph.bytes(5, tensor.text(8, name))
	}
	return name
}

func constant[T number](b *builder, data []T, sizes ...int) value {
	raw, _ := binary.Append(nil, binary.LittleEndian, data) // cannot fail on numbers
	return b.initializer(tensorHeader(elementOf[T](), sizes).bytes(9, raw))
}

func scalar[T number](b *builder, v T) value { return constant(b, []T{v}) }

func vector[T number](b *builder, data ...T) value { return constant(b, data, len(data)) }

// external adds an int8 matrix that lies in a file beside the model's.
func (b *builder) external(file string, offset int64, rows, columns int) value {
	const locationExternal = 1
	m := tensorHeader(typeInt8, []int{rows, columns}).integer(14, locationExternal)
	m = m.bytes(13, message{}.text(1, "location").text(2, file))
	m = m.bytes(13, message{}.text(1, "offset").text(2, fmt.Sprint(offset)))
	return b.initializer(m.bytes(13, message{}.text(1, "length").text(2, fmt.Sprint(rows*columns))))
}

// model returns the ModelProto of the graph.
func (b *builder) model() []byte {
	const irVersion, operatorSet = 8, 17
	return message{}.integer(1, irVersion).
		bytes(8, message{}.integer(2, operatorSet)).
		bytes(7, b.graph.text(2, "gpt2"))
}
