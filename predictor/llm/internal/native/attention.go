package native

import (
	"math"

	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// A query is one query head of one row.
type query struct {
	in, out []float32
	length  int     // the positions that it sees
	step    float32 // the unit of its integers, and then of its sums
}

// attention is the working memory for a tile of queries that share a key head.
// They are multiplied together, so the cache is read once for all of them.
type attention struct {
	tile    []query // in the order of their positions
	queries []int16
	scores  []int32
	shares  []int16
	sums    []int32 // for each span of positions
}

const (
	// positionStride is the stride of scores and shares.
	positionStride = weights.MaxWindow + skew
	spanPages      = weights.Span / pageSize
	maxSpans       = 2 // in weights.MaxWindow
)

func newAttention(c weights.Config, rows int) attention {
	return attention{
		tile:    make([]query, 0, rows),
		queries: make([]int16, rows*2*weights.Pairs(c.HeadSize)),
		scores:  make([]int32, rows*positionStride),
		shares:  make([]int16, rows*positionStride),
		sums:    make([]int32, maxSpans*rows*weights.Panel*weights.PanelCount(c.HeadSize)),
	}
}

// length returns the number of positions that any query of the tile sees.
func (a *attention) length() int { return a.tile[len(a.tile)-1].length }

var noBias [weights.MaxWindow]float32

// attend does one key head of the current layer for one text's rows. A text's
// heads are consecutive tasks, as they are neighbours in its pages.
func (p *pass) attend(member, task int) {
	s, rows, head := &p.scratch[member], p.texts[task/p.KeyHeads], task%p.KeyHeads
	c, slot, size, group := rows[0].cache, p.layer*p.KeyHeads+head, p.HeadSize, p.Group()
	for i := range rows {
		p.remember(s, &rows[i], head)
	}
	for p.layer == p.Layers-1 && len(rows) > 0 && rows[0].logits == nil {
		rows = rows[1:]
	}
	for i := range len(rows) * group {
		r, at := &rows[i/group], (head*group+i%group)*size
		q := query{in: r.hidden[at:][:size], out: r.mixed[at:][:size], length: r.position + 1}
		p.rotate(q.in, r.position)
		if s.tile = append(s.tile, q); len(s.tile) == cap(s.tile) || i == len(rows)*group-1 {
			p.score(s, c, slot)
			p.share(s, c, slot)
			p.mix(s, c, slot)
			s.tile = s.tile[:0]
		}
	}
}

// rotate gives a Llama's query or key its position.
func (p *pass) rotate(head []float32, position int) {
	if p.Family != weights.Llama {
		return
	}
	half, angles := len(head)/2, p.Position(position)
	second, cosines, sines := head[half:][:half], angles[:half], angles[half:][:half]
	for i, a := range head[:half] {
		b, cos, sin := second[i], cosines[i], sines[i]
		head[i], second[i] = float32(a*cos)-float32(b*sin), float32(b*cos)+float32(a*sin)
	}
}

// remember puts a row's key and value into its cache.
func (p *pass) remember(s *scratch, r *row, head int) {
	c, slot, size := r.cache, p.layer*p.KeyHeads+head, p.HeadSize
	page, at, ints := r.position/pageSize, r.position%pageSize, s.ints[:size]
	key := r.hidden[p.QueryWidth()+head*size:][:size]
	value := r.hidden[p.QueryWidth()+p.KeyWidth()+head*size:][:size]

	p.rotate(key, r.position)
	c.keySteps(slot)[r.position] = p.kernels.Round(ints, key, weights.WeightMax)
	keys := c.keys(slot, page)[weights.Index(weights.Pairs(size), 0, at):]
	for i, v := range ints {
		keys[i&^1*weights.Panel+i&1] = int8(v)
	}

	c.valueSteps(slot)[r.position] = p.kernels.Round(ints, value, weights.WeightMax)
	values := c.values(slot, page)[weights.Index(pageSize/2, at, 0):]
	for i, v := range ints {
		values[i&^(weights.Panel-1)*pageSize+i&(weights.Panel-1)*2] = int8(v)
	}
}

// score multiplies the tile's queries by the keys.
func (p *pass) score(s *scratch, c *cache, slot int) {
	pairs, length := weights.Pairs(p.HeadSize), s.length()
	for i := range s.tile {
		s.tile[i].step = p.kernels.Round(s.queries[i*2*pairs:], s.tile[i].in, float32(p.QueryMax()))
	}
	p.kernels.Prefetch(c.keySteps(slot)[:length])
	p.kernels.Prefetch(c.valueSteps(slot)[:length])
	d := &s.product
	*d = kernel.Product{OutStride: positionStride, X: s.queries, XStride: 2 * pairs, Rows: len(s.tile), Pairs: pairs}
	for page := range pageCount(length) {
		d.Out, d.W, d.Next = s.scores[page*pageSize:], c.keys(slot, page), c.values(slot, 0)
		if page+1 < pageCount(length) {
			d.Next = c.keys(slot, page+1)
		}
		d.Panels = weights.PanelCount(min(length-page*pageSize, pageSize))
		p.kernels.Dot(d)
	}
}

// share turns each query's scores into shares, which are 0 for later positions.
func (p *pass) share(s *scratch, c *cache, slot int) {
	k, end := p.kernels, pageCount(s.length())*pageSize
	for i := range s.tile {
		q, dots := &s.tile[i], s.scores[i*positionStride:]
		scores := s.floats[:(q.length+kernel.Lanes-1)&^(kernel.Lanes-1)]
		k.Scale(scores, dots, c.keySteps(slot), noBias[:], q.step)
		for masked := q.length; masked < len(scores); masked++ {
			scores[masked] = float32(math.Inf(-1))
		}
		var total float32
		if p.Family == weights.Llama {
			total = float32(float64(k.Exp(dots, scores)))
			k.Scale(scores, dots, c.valueSteps(slot), noBias[:], 1)
		} else {
			total = k.Weigh(scores, c.valueSteps(slot))
		}
		shares := s.shares[i*positionStride:][:end]
		q.step = k.Round(shares, scores, weights.ShareMax) / total
		clear(shares[len(scores):])
	}
}

// mix multiplies the shares by the values. Each span has sums of its own, which fit an int32.
func (p *pass) mix(s *scratch, c *cache, slot int) {
	panels, pages := weights.PanelCount(p.HeadSize), pageCount(s.length())
	spanSize := len(s.sums) / maxSpans
	d := &s.product
	*d = kernel.Product{
		OutStride: panels * weights.Panel, XStride: positionStride,
		Rows: len(s.tile), Pairs: pageSize / 2, Panels: panels,
	}
	for page := range pages {
		d.Out, d.Add = s.sums[page/spanPages*spanSize:], page%spanPages > 0
		d.X, d.W = s.shares[page*pageSize:], c.values(slot, page)
		if d.Next = c.keys((slot+1)%c.heads, 0); page+1 < pages {
			d.Next = c.values(slot, page+1)
		}
		p.kernels.Dot(d)
	}
	for i, q := range s.tile {
		sums := s.sums[i*d.OutStride:]
		if pages <= spanPages {
			for j := range q.out {
				q.out[j] = float32(sums[j]) * q.step
			}
			continue
		}
		for j := range q.out {
			q.out[j] = float32(float64(int64(sums[j])+int64(sums[spanSize+j]))) * q.step
		}
	}
}
