package native

import (
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// attention is the working memory for one tile of rows in one head.
type attention struct {
	queries []int16
	scores  []int32
	shares  []int16
	sums    []int32
	steps   []float32 // of each row's query, and then of its sums
}

// positionStride is the stride of scores and shares.
const positionStride = weights.MaxWindow + skew

func newAttention(c weights.Config, rows int) attention {
	return attention{
		queries: make([]int16, rows*2*weights.Pairs(c.HeadSize())),
		scores:  make([]int32, rows*positionStride),
		shares:  make([]int16, rows*positionStride),
		sums:    make([]int32, rows*weights.Panel*weights.PanelCount(c.HeadSize())),
		steps:   make([]float32, rows, rows+cacheLine),
	}
}

var noBias [weights.MaxWindow]float32

// attend does one head of the current layer for one text's rows. A text's
// heads are consecutive tasks, as they are neighbours in its pages.
func (p *pass) attend(member, task int) {
	s, rows, head := &p.scratch[member], p.texts[task/p.Heads], task%p.Heads
	for i := range rows {
		p.remember(s, &rows[i], head)
	}
	for p.layer == p.Layers-1 && len(rows) > 0 && rows[0].logits == nil {
		rows = rows[1:]
	}
	for tile := range slices.Chunk(rows, len(s.steps)) {
		p.score(s, tile, head)
		p.share(s, tile, head)
		p.mix(s, tile, head)
	}
}

// remember puts a row's key and value into its cache.
func (p *pass) remember(s *scratch, r *row, head int) {
	c, slot, size := r.cache, p.layer*p.Heads+head, p.HeadSize()
	page, at, ints := r.position/pageSize, r.position%pageSize, s.ints[:size]

	c.keySteps(slot)[r.position] = p.kernels.Round(ints, r.hidden[p.Width+head*size:][:size], weights.WeightMax)
	keys := c.keys(slot, page)[weights.Index(weights.Pairs(size), 0, at):]
	for i, v := range ints {
		keys[i&^1*weights.Panel+i&1] = int8(v)
	}

	c.valueSteps(slot)[r.position] = p.kernels.Round(ints, r.hidden[2*p.Width+head*size:][:size], weights.WeightMax)
	values := c.values(slot, page)[weights.Index(pageSize/2, at, 0):]
	for i, v := range ints {
		values[i&^(weights.Panel-1)*pageSize+i&(weights.Panel-1)*2] = int8(v)
	}
}

// score multiplies the queries of consecutive rows by the keys.
func (p *pass) score(s *scratch, rows []row, head int) {
	c, slot, size := rows[0].cache, p.layer*p.Heads+head, p.HeadSize()
	pairs, length := weights.Pairs(size), rows[len(rows)-1].position+1
	for i := range rows {
		s.steps[i] = p.kernels.Round(s.queries[i*2*pairs:], rows[i].hidden[head*size:][:size], float32(p.QueryMax()))
	}
	p.kernels.Prefetch(c.keySteps(slot)[:length])
	p.kernels.Prefetch(c.valueSteps(slot)[:length])
	d := &s.product
	*d = kernel.Product{OutStride: positionStride, X: s.queries, XStride: 2 * pairs, Rows: len(rows), Pairs: pairs}
	for page := range pageCount(length) {
		d.Out, d.W, d.Next = s.scores[page*pageSize:], c.keys(slot, page), c.values(slot, 0)
		if page+1 < pageCount(length) {
			d.Next = c.keys(slot, page+1)
		}
		d.Panels = weights.PanelCount(min(length-page*pageSize, pageSize))
		p.kernels.Dot(d)
	}
}

// share turns each row's scores into shares, which are 0 for later positions.
func (p *pass) share(s *scratch, rows []row, head int) {
	c, slot, k := rows[0].cache, p.layer*p.Heads+head, p.kernels
	end := pageCount(rows[len(rows)-1].position+1) * pageSize
	for i := range rows {
		length := rows[i].position + 1
		scores := s.floats[:(length+kernel.Lanes-1)&^(kernel.Lanes-1)]
		k.Scale(scores, s.scores[i*positionStride:], c.keySteps(slot), noBias[:], s.steps[i])
		for masked := length; masked < len(scores); masked++ {
			scores[masked] = float32(math.Inf(-1))
		}
		total := k.Weigh(scores, c.valueSteps(slot))
		shares := s.shares[i*positionStride:][:end]
		s.steps[i] = k.Round(shares, scores, weights.ShareMax) / total
		clear(shares[len(scores):])
	}
}

// mix multiplies the shares by the values.
func (p *pass) mix(s *scratch, rows []row, head int) {
	c, slot, size := rows[0].cache, p.layer*p.Heads+head, p.HeadSize()
	panels, pages := weights.PanelCount(size), pageCount(rows[len(rows)-1].position+1)
	d := &s.product
	*d = kernel.Product{
		Out: s.sums, OutStride: panels * weights.Panel, XStride: positionStride,
		Rows: len(rows), Pairs: pageSize / 2, Panels: panels,
	}
	for page := range pages {
		d.X, d.W, d.Add = s.shares[page*pageSize:], c.values(slot, page), page > 0
		if d.Next = c.keys((slot+1)%c.heads, 0); page+1 < pages {
			d.Next = c.values(slot, page+1)
		}
		p.kernels.Dot(d)
	}
	for i := range rows {
		mixed, step := rows[i].mixed[head*size:][:size], s.steps[i]
		for j, sum := range s.sums[i*d.OutStride:][:size] {
			mixed[j] = float32(sum) * step
		}
	}
}
