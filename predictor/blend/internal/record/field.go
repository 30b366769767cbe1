package record

import "github.com/occ/occ/predictor/blend/internal/counts"

// A field is what is known of the cells that had one name.
type field struct {
	name        uint32 // 0 if the place is free
	start       uint32 // of its last cell, in the history
	token, next uint32 // hashes of that cell's token, and of the one that followed it
	value       float64
	gain        float32 // the bits by which it foretells a cell better than the field by position
	detail      uint16  // 1 + its index among the details, which may have another owner by now

	lead, length uint8 // of the last cell's separators and of its token
	seen         uint8
	echoBack     uint8 // how many numbers back its last one had stood before
	echoRun      Run
	notTime      uint8 // cells to go before looking for a timestamp again
	borrowed     bool  // it is as the dictionary left it, so its last cell is long past
	upper        bool  // its hexadecimal digits are capitals

	// How often its token is a number, is hexadecimal, differs from the last, and is new.
	numeric, hex, changes, novel share

	// runs says for each offset in the cell how many times in a row the last
	// cell's byte came again: while the cells differ so far, and while they agree.
	runs [2][maxOffset + 1]Run
}

const (
	maxOffset = 23
)

// A share is a running mean of a yes or no, from 0 to 255.
type share uint8

func (s *share) add(yes bool, seen uint8) {
	shift := min(seen/2, 4)
	if yes {
		*s += share((255 - int(*s) + 1<<shift - 1) >> shift)
	} else {
		*s -= share((int(*s) + 1<<shift - 1) >> shift)
	}
}

// A Run counts successes in a row. Above 128 it counts only one in 16.
type Run uint8

func (r *Run) add(success bool, position uint32) {
	switch {
	case !success:
		*r = 0
	case *r < 128 || *r < 255 && position*0x9e3779b1>>28 == 0:
		*r++
	}
}

// A Detail is the costly part of a field, which only those that vary get.
type Detail struct {
	// Weights are the mixer's own for this field.
	Weights [2][MaxInputs]float32
	Uses    [2]float32 // how often each set of weights has learned

	owner      uint32
	forecaster forecaster
	clock      clock
}

// MaxInputs is the room for weights in a Detail.
const MaxInputs = 72

const detailBytes = 1536

// A fieldTable holds the fields, in bounded memory.
type fieldTable struct {
	earlier *fieldTable // the dictionary's, which is only read; or nil
	fields  []field
	used    int
	details []*Detail
	oldest  int // the detail to take next, once there is no room for more

	maxFields, maxDetails int
}

const (
	firstFields = 64
	fieldWays   = 4
)

// reset empties the table. Its fields and its details each take up to size bytes.
func (t *fieldTable) reset(size int, earlier *fieldTable) {
	*t = fieldTable{
		earlier: earlier, fields: counts.Resize(t.fields[:0], firstFields), details: t.details[:0],
		maxFields: min(size/96, 1<<14), maxDetails: min(size/detailBytes, 1<<11),
	}
}

func (t *fieldTable) ways(name uint32) []field {
	return t.fields[uint64(name)*uint64(len(t.fields)/fieldWays)>>32*fieldWays:][:fieldWays]
}

func (t *fieldTable) find(name uint32) *field {
	ways := t.ways(name)
	for i := range ways {
		if ways[i].name == name {
			return &ways[i]
		}
	}
	return nil
}

// get returns the field of a name. A new one takes the place of the one that
// was seen longest ago. Now is the present position in the history.
func (t *fieldTable) get(name, now uint32) *field {
	name |= 1
	if f := t.find(name); f != nil {
		return f
	}
	ways := t.ways(name)
	f := &ways[0]
	for i := range ways {
		if f.name != 0 && (ways[i].name == 0 || now-ways[i].start > now-f.start) {
			f = &ways[i]
		}
	}
	if f.name == 0 {
		t.used++
	}
	*f = field{name: name, start: now}
	if t.earlier != nil {
		if known := t.earlier.find(name); known != nil {
			*f = *known
			f.borrowed, f.detail = true, 0
			if d := t.earlier.detailOf(known); d != nil {
				*t.newDetail(f) = *d
			}
		}
	}
	return f
}

// makeRoom doubles a crowded table, which moves every field. As in package
// counts, each group of ways splits into two neighbours.
func (t *fieldTable) makeRoom() {
	n := len(t.fields)
	if 3*t.used < n || n >= t.maxFields {
		return
	}
	t.fields = counts.Resize(t.fields, 2*n)
	for at := n - fieldWays; at >= 0; at -= fieldWays {
		old := [fieldWays]field(t.fields[at:])
		clear(t.fields[2*at:][:2*fieldWays])
		for i, f := range old {
			if f.name != 0 {
				t.ways(f.name)[i] = f
			}
		}
	}
}

func (t *fieldTable) detailOf(f *field) *Detail {
	if f.detail == 0 || t.details[f.detail-1].owner != f.name {
		return nil
	}
	return t.details[f.detail-1]
}

func (t *fieldTable) newDetail(f *field) *Detail {
	i := len(t.details)
	switch {
	case i == t.maxDetails:
		i, t.oldest = t.oldest, (t.oldest+1)%i
	case i < cap(t.details) && t.details[:i+1][i] != nil:
		t.details = t.details[:i+1]
	default:
		t.details = append(t.details, new(Detail))
	}
	*t.details[i], f.detail = Detail{owner: f.name}, uint16(i+1)
	return t.details[i]
}

// ReturnWeights gives the dictionary's fields the weights that they have learned
// here. It is for building a model, before anything else reads the dictionary.
func (p *Parser) ReturnWeights() {
	t := p.fields.earlier
	if t == nil {
		return
	}
	for _, d := range p.fields.details {
		if f := t.find(d.owner); f != nil && t.detailOf(f) != nil {
			t.detailOf(f).Weights, t.detailOf(f).Uses = d.Weights, d.Uses
		}
	}
}
