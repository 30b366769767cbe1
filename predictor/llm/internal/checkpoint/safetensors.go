package checkpoint

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
)

// maxHeader is the safetensors format's own limit on its JSON header.
const maxHeader = 100_000_000

// A tensor is an entry of a safetensors header.
type tensor struct {
	Dtype   string   `json:"dtype"`
	Shape   []int64  `json:"shape"`
	Offsets [2]int64 `json:"data_offsets"`

	name  string
	file  *os.File
	start int64 // of the values in file
}

// readHeader adds the tensors of f to tensors. Their values lie within the
// file and are together no larger than it, which bounds every later allocation.
func readHeader(f *os.File, tensors map[string]*tensor) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	var prefix [8]byte
	if _, err := io.ReadFull(f, prefix[:]); err != nil {
		return fmt.Errorf("cut short before its header: %w", err)
	}
	size := binary.LittleEndian.Uint64(prefix[:])
	switch {
	case string(prefix[:]) == "version ":
		return errors.New("it is a Git LFS pointer, not the weights; run \"git lfs pull\"")
	case size > maxHeader:
		return errors.New("not a safetensors file")
	case int64(size) > info.Size()-8:
		return errors.New("cut short in its header")
	}
	text := make([]byte, size)
	if _, err := io.ReadFull(f, text); err != nil {
		return err
	}
	var header map[string]json.RawMessage
	if err := json.Unmarshal(text, &header); err != nil {
		return fmt.Errorf("damaged header: %w", err)
	}
	delete(header, "__metadata__")
	body := 8 + int64(size)
	unclaimed := info.Size() - body
	for name, entry := range header {
		t := &tensor{name: name, file: f}
		if err := json.Unmarshal(entry, t); err != nil {
			return fmt.Errorf("damaged header: tensor %q: %w", name, err)
		}
		from, to := t.Offsets[0], t.Offsets[1]
		if from < 0 || to < from {
			return fmt.Errorf("damaged header: tensor %q has the offsets %d", name, t.Offsets)
		}
		if unclaimed -= to - from; to > info.Size()-body || unclaimed < 0 {
			return fmt.Errorf("cut short: its tensors do not fit in its %d bytes", info.Size())
		}
		t.start = body + from
		// A model that was saved with its head has a prefix before all other names.
		short, prefixed := strings.CutPrefix(name, "transformer.")
		if !prefixed {
			short, prefixed = strings.CutPrefix(name, "model.")
		}
		if _, twin := header[short]; prefixed && twin {
			return fmt.Errorf("it has both %q and %q", name, short)
		}
		tensors[short] = t
	}
	return nil
}

var valueSizes = map[string]int64{"F32": 4, "F16": 2, "BF16": 2}

func (t *tensor) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: tensor %q %w", t.file.Name(), t.name, fmt.Errorf(format, args...))
}

// check reports whether t holds floats of the given shape.
func (t *tensor) check(shape []int) error {
	size, ok := valueSizes[t.Dtype]
	if !ok {
		return t.errorf("is of type %q, but only F32, F16 and BF16 are supported", t.Dtype)
	}
	if !slices.EqualFunc(t.Shape, shape, func(a int64, b int) bool { return a == int64(b) }) {
		return t.errorf("has the shape %d, but config.json asks for %d", t.Shape, shape)
	}
	for _, n := range shape {
		size *= int64(n)
	}
	if have := t.Offsets[1] - t.Offsets[0]; have != size {
		return t.errorf("has %d bytes, but its shape needs %d", have, size)
	}
	if size > math.MaxInt/2 {
		return t.errorf("is too large for this machine's address space")
	}
	return nil
}

// read fills values from the start of t, which has passed check.
func (t *tensor) read(values []float32, maxMagnitude float64) error {
	size := int(valueSizes[t.Dtype])
	buffer := make([]byte, size*min(len(values), 1<<16))
	offset := t.start
	for part := range slices.Chunk(values, 1<<16) {
		raw := buffer[:size*len(part)]
		if _, err := t.file.ReadAt(raw, offset); err != nil {
			return t.errorf("cannot be read: %w", err)
		}
		offset += int64(len(raw))
		decode(part, raw, t.Dtype)
		for _, v := range part {
			if !(math.Abs(float64(v)) <= maxMagnitude) {
				return t.errorf("holds %g, but weights must be finite and within ±%g", v, maxMagnitude)
			}
		}
	}
	return nil
}

func decode(values []float32, raw []byte, dtype string) {
	switch dtype {
	case "F32":
		for i := range values {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:]))
		}
	case "BF16":
		for i := range values {
			values[i] = math.Float32frombits(uint32(binary.LittleEndian.Uint16(raw[2*i:])) << 16)
		}
	default:
		for i := range values {
			values[i] = fromHalf(uint32(binary.LittleEndian.Uint16(raw[2*i:])))
		}
	}
}

func fromHalf(h uint32) float32 {
	bits := (h&0x7fff)<<13 + (127-15)<<23
	switch h & 0x7c00 {
	case 0: // zero or denormal
		bits = math.Float32bits(float32(h&0x3ff) / (1 << 24))
	case 0x7c00: // infinite or not a number
		bits |= 0xff << 23
	}
	return math.Float32frombits(bits | h&0x8000<<16)
}
