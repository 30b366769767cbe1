//go:build cgo

package onnx

import (
	"runtime"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// tensors lends slices to the runtime. The first error sticks.
type tensors struct {
	values []ort.Value
	pinner runtime.Pinner // C holds the addresses from one call to the next
	err    error
}

func add[T ort.TensorData](t *tensors, data []T, sizes ...int) {
	t.pinner.Pin(&data[0])
	if tensor, err := ort.NewTensor(widen(sizes...), data); err == nil {
		t.values = append(t.values, tensor)
	} else if t.err == nil {
		t.err = err
	}
}

func (t *tensors) addStack(s *stack, config weights.Config) {
	heads, size := config.Heads, config.HeadSize
	for i := range s.layers {
		add(t, s.keys.layer(i, s.layers), s.texts, heads, size, s.room)
		add(t, s.values.layer(i, s.layers), s.texts, heads, s.room, size)
		add(t, s.keySteps.layer(i, s.layers), s.texts, heads, 1, s.room)
		add(t, s.valueSteps.layer(i, s.layers), s.texts, heads, 1, s.room)
	}
}

func (t *tensors) destroy() {
	for _, v := range t.values {
		_ = v.Destroy() // it cannot fail
	}
	t.pinner.Unpin()
}
