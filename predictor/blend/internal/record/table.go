package record

import "github.com/occ/occ/predictor/blend/internal/counts"

// A fieldTable is a set-associative cache of fields. It starts small and doubles
// up to its cap. When a set is full, its least recently used field is evicted.
type fieldTable struct {
	dictionary *fieldTable // is only read; nil if there is none
	fields     []field
	used       int
	details    []*Detail
	oldest     int // the index of the detail to reuse next, once there is no room for more

	maxFields, maxDetails int
}

const (
	firstFields = 64 // the size of a new table, kept small because each packet clears it
	fieldWays   = 4  // the fields in a set

	// The sizes that a field and a Detail are charged. They are fixed, where
	// unsafe.Sizeof is not, so that the caps are the same on every platform.
	fieldBytes  = 96
	detailBytes = 1536

	// The caps at any memory: 1.5 MiB of fields and 3 MiB of details.
	fieldsLimit  = 1 << 14
	detailsLimit = 1 << 11

	// The table doubles when one slot in crowding is used, so that few sets overflow before.
	crowding = 3
)

// reset empties the table. Its fields and its details each take up to size bytes.
func (t *fieldTable) reset(size int, dictionary *fieldTable) {
	*t = fieldTable{
		dictionary: dictionary,
		fields:     counts.Resize(t.fields[:0], firstFields),
		details:    t.details[:0],
		maxFields:  min(size/fieldBytes, fieldsLimit),
		maxDetails: min(size/detailBytes, detailsLimit),
	}
}

// set returns the slots in which a name may be stored. The high bits of the name choose them.
func (t *fieldTable) set(name uint32) []field {
	index := uint64(name) * uint64(len(t.fields)/fieldWays) >> 32
	return t.fields[index*fieldWays:][:fieldWays]
}

// find returns the field of a name, or nil.
func (t *fieldTable) find(name uint32) *field {
	set := t.set(name)
	for i := range set {
		if set[i].name == name {
			return &set[i]
		}
	}
	return nil
}

// get returns the field of a name. If the table lacks it, get copies it from the
// dictionary or makes an empty one. Now is the current position in the history.
func (t *fieldTable) get(name, now uint32) *field {
	name |= 1 // 0 marks a free slot
	if f := t.find(name); f != nil {
		return f
	}
	// Take the first free slot, or else the field whose previous cell is the oldest.
	set := t.set(name)
	f := &set[0]
	for i := range set {
		if f.name != 0 && (set[i].name == 0 || now-set[i].start > now-f.start) {
			f = &set[i]
		}
	}
	if f.name == 0 {
		t.used++
	}
	*f = field{name: name, start: now}
	if t.dictionary != nil {
		if known := t.dictionary.find(name); known != nil {
			*f = *known
			f.borrowed, f.detail = true, 0
			if d := t.dictionary.detailOf(known); d != nil {
				*t.newDetail(f) = *d
			}
		}
	}
	return f
}

// makeRoom doubles a crowded table, which invalidates all pointers to fields.
// Each set splits into two adjacent ones. It works from the last set down, so
// that none is overwritten before it is read.
func (t *fieldTable) makeRoom() {
	n := len(t.fields)
	if crowding*t.used < n || n >= t.maxFields {
		return
	}
	t.fields = counts.Resize(t.fields, 2*n)
	for at := n - fieldWays; at >= 0; at -= fieldWays {
		old := [fieldWays]field(t.fields[at:])
		clear(t.fields[2*at:][:2*fieldWays])
		for i, f := range old {
			if f.name != 0 {
				t.set(f.name)[i] = f
			}
		}
	}
}

// detailOf returns a field's Detail, or nil if it has none or has lost it to another field.
func (t *fieldTable) detailOf(f *field) *Detail {
	if f.detail == 0 || t.details[f.detail-1].owner != f.name {
		return nil
	}
	return t.details[f.detail-1]
}

// newDetail gives a field an empty Detail. At the cap, it takes the oldest one from its owner.
func (t *fieldTable) newDetail(f *field) *Detail {
	i := len(t.details)
	switch {
	case i == t.maxDetails:
		i = t.oldest
		t.oldest = (i + 1) % t.maxDetails
	case i < cap(t.details) && t.details[:i+1][i] != nil: // one is left from before the last reset
		t.details = t.details[:i+1]
	default:
		t.details = append(t.details, new(Detail))
	}
	*t.details[i] = Detail{owner: f.name}
	f.detail = uint16(i + 1)
	return t.details[i]
}

// ReturnWeights copies the mixing weights that the fields have learned in this
// text back to the dictionary's fields. It writes to the dictionary, so it may
// be called only while a model is being built, before any stream shares it.
func (p *Parser) ReturnWeights() {
	t := p.fields.dictionary
	if t == nil {
		return
	}
	for _, learned := range p.fields.details {
		f := t.find(learned.owner)
		if f == nil {
			continue
		}
		if d := t.detailOf(f); d != nil {
			d.Weights, d.Experience = learned.Weights, learned.Experience
		}
	}
}
