package native

import (
	"math"

	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

const (
	// maxRows is a whole number of tiles on every CPU, and its widest inputs
	// fit a core's second-level cache.
	maxRows = 48
	// taskBytes of weights make one task. Those and the next task's fit a core's
	// second-level cache beside the inputs.
	taskBytes = 96 << 10
	// leastTasks for each thread let the threads finish a layer together.
	leastTasks = 4
	// taskPanels bounds a task of a narrow layer.
	taskPanels = 5 * kernel.Abreast
	// ahead is how far beyond the weights being read the next are fetched.
	ahead = 1536
)

// A row is one token on its way through the network.
type row struct {
	cache    *cache
	position int
	token    int
	logits   []float32 // nil if they are not wanted

	x      []float32 // the residual stream
	hidden []float32 // the output of QKV or Up
	mixed  []float32 // the output of attention
	step   float32   // the unit of the row's inputs to the current layer
}

// A stage is one of the kinds of linear layer.
type stage int

const (
	qkv stage = iota
	proj
	up
	down
	head
)

// A pass takes up to maxRows rows through the network on one reading of the weights.
type pass struct {
	*Engine
	team    *team
	scratch []scratch // for each member of the team
	rows    []row
	texts   [][]row   // the rows, divided by their caches
	floats  []float32 // behind the rows' slices
	inputs  []int16   // the rows as they enter the current layer
	stride  int       // of inputs

	// What the tasks are at.
	layer  int
	stage  stage
	linear *weights.Linear
	panels int // in a task

	// The tasks' methods, bound once, since binding allocates.
	tasks struct{ prepare, multiply, attend func(member, i int) }
}

// scratch is one thread's working memory.
type scratch struct {
	product kernel.Product
	dots    []int32
	floats  []float32
	ints    []int16
	attention
}

func newPass(e *Engine) *pass {
	p := &pass{Engine: e, team: newTeam(e.threads, &e.cores), scratch: make([]scratch, e.threads)}
	p.rows = make([]row, 0, maxRows)
	p.floats = make([]float32, maxRows*(e.Width+e.QueryWidth()+max(e.QKVWidth(), e.UpWidth())))
	widest := 2 * weights.Pairs(max(e.Width, e.QueryWidth(), e.Inner))
	p.inputs = make([]int16, maxRows*(widest+skew))
	for i := range p.scratch {
		p.scratch[i] = scratch{
			dots:      make([]int32, maxRows*taskPanels*weights.Panel),
			floats:    make([]float32, max(widest, weights.MaxWindow)),
			ints:      make([]int16, widest),
			attention: newAttention(e.Config, e.kernels.TileRows()),
		}
	}
	p.tasks.prepare, p.tasks.multiply, p.tasks.attend = p.prepare, p.multiply, p.attend
	return p
}

// skew keeps rows whose length is a power of two out of each other's way in the CPU's cache.
const skew = 32

// run finishes the rows and forgets them.
func (p *pass) run() {
	p.embed()
	p.divide()
	for p.layer = range p.Blocks {
		b := &p.Blocks[p.layer]
		p.open(p.layer)
		p.apply(qkv, &b.QKV)
		p.team.each(len(p.texts)*p.KeyHeads, p.tasks.attend)
		if p.layer == p.Layers-1 {
			p.dropSilentRows()
		}
		p.apply(proj, &b.Proj)
		p.apply(up, &b.Up)
		p.apply(down, &b.Down)
	}
	p.open(p.Layers)
	p.apply(head, &p.Head)
	clear(p.rows[:maxRows])
	p.rows = p.rows[:0]
}

func (p *pass) divide() {
	p.texts = p.texts[:0]
	for rows := p.rows; len(rows) > 0; {
		n := 1
		for n < len(rows) && rows[n].cache == rows[0].cache {
			n++
		}
		p.texts, rows = append(p.texts, rows[:n]), rows[n:]
	}
}

func (p *pass) embed() {
	size := len(p.floats) / maxRows
	for i := range p.rows {
		r, floats := &p.rows[i], p.floats[i*size:][:size]
		r.x, r.mixed, r.hidden = floats[:p.Width], floats[p.Width:][:p.QueryWidth()], floats[p.Width+p.QueryWidth():]
		step := p.TokenSteps[r.token]
		for j, v := range p.Tokens[r.token*p.Width:][:p.Width] {
			r.x[j] = float32(v) * step
		}
		if p.Family == weights.GPT2 {
			p.kernels.Add(r.x, p.Position(r.position))
		}
	}
}

// open gives a Llama's rows at position 0 their stored residual stream.
func (p *pass) open(layer int) {
	for i := range p.rows {
		if r := &p.rows[i]; r.position == 0 && p.Family == weights.Llama {
			copy(r.x, p.Opening(layer))
		}
	}
}

// dropSilentRows leaves out the rows that were run only for their keys and values.
func (p *pass) dropSilentRows() {
	kept := p.rows[:0]
	for _, r := range p.rows {
		if r.logits != nil {
			kept = append(kept, r)
		}
	}
	p.rows = kept
}

// apply takes every row through a linear layer.
func (p *pass) apply(s stage, l *weights.Linear) {
	if len(p.rows) == 0 {
		return
	}
	p.stage, p.linear, p.stride = s, l, 2*weights.Pairs(l.In)+skew
	p.panels = p.taskSize(l)
	p.team.each(len(p.rows), p.tasks.prepare)
	p.team.each((weights.PanelCount(l.Out)+p.panels-1)/p.panels, p.tasks.multiply)
}

// taskSize returns the number of panels in one task of a layer.
func (p *pass) taskSize(l *weights.Linear) int {
	panels := min(taskBytes/(l.In*weights.Panel), weights.PanelCount(l.Out)/(leastTasks*p.threads), taskPanels)
	unit := p.kernels.PanelsAbreast(len(p.rows))
	return max(panels/unit, 1) * unit
}

// prepare rounds one row's inputs. What lies beyond them meets only zero weights.
func (p *pass) prepare(member, i int) {
	s, r, l := &p.scratch[member], &p.rows[i], p.linear
	x, factor := r.x, float32(1)
	switch p.stage {
	case proj:
		x = r.mixed
	case down:
		if x = r.hidden[:p.Inner]; p.Family == weights.Llama {
			p.kernels.Multiply(x, x, r.hidden[p.Inner:])
		}
	default:
		factor = p.norm(s, x)
	}
	gained := s.floats[:l.In]
	p.kernels.Multiply(gained, x, l.Gain)
	r.step = p.kernels.Round(p.inputs[i*p.stride:], gained, weights.ActivationMax) * factor
}

func (p *pass) norm(s *scratch, x []float32) float32 {
	step := float64(p.kernels.Round(s.ints, x, weights.ActivationMax))
	variance := float64(float64(p.kernels.Squares(s.ints[:len(x)]))*float64(step*step)) / float64(len(x))
	return float32(1 / math.Sqrt(float64(variance)+p.Epsilon))
}

// multiply computes a few panels of outputs for every row.
func (p *pass) multiply(member, task int) {
	s, l, k := &p.scratch[member], p.linear, p.kernels
	from := task * p.panels * weights.Panel
	to := min(from+p.panels*weights.Panel, l.Out)
	pairs, panels := weights.Pairs(l.In), weights.PanelCount(to-from)
	w, next := l.Panels[from*2*pairs:], ahead
	if len(p.rows) > k.TileRows() { // the weights are read many times, so there is time to fetch the next task's
		next = (to - from) * 2 * pairs
	}
	s.product = kernel.Product{
		Out: s.dots, OutStride: panels * weights.Panel, X: p.inputs, XStride: p.stride,
		W: w, Next: w[min(next, len(w)-1):], Rows: len(p.rows), Pairs: pairs, Panels: panels,
	}
	k.Prefetch(l.Step[from:to])
	k.Prefetch(l.Bias[from:to])
	k.DotFromMemory(&s.product)
	for i := range p.rows {
		r := &p.rows[i]
		y := s.floats[:to-from]
		switch p.stage {
		case qkv, up:
			y = r.hidden[from:to]
		case head:
			y = r.logits[from:to]
		}
		k.Scale(y, s.dots[i*s.product.OutStride:], l.Step[from:], l.Bias[from:], r.step)
		switch p.stage {
		case up:
			k.Activate(y[:max(min(to, p.Inner)-from, 0)], p.activation) // in a Llama, only the gates
		case proj, down:
			k.Add(r.x[from:to], y)
		}
	}
}
