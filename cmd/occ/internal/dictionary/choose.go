package dictionary

import (
	"bytes"
	"container/heap"
	"slices"

	"github.com/occ/occ/internal/primer"
)

// A line is worth the runs of bytes that it would add to the dictionary: each
// as much as it is frequent in the sample, and less each time that it is added again.
var runLengths = [...]int{3, 5, 7}

const runBits = 22

type runs struct {
	inSample []uint32 // the lines that have each run, by its hash
	chosen   []uint8
	lastLine []int32 // in which each was visited last, so that it counts once a line
	visits   int32
}

func (r *runs) each(line []byte, visit func(hash uint64)) {
	r.visits++
	window := uint64('\n')
	for _, b := range line {
		window = window<<8 | uint64(b)
		for _, n := range runLengths {
			hash := (window<<(64-8*n) + uint64(n)) * 0x9e3779b97f4a7c15
			if hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15 >> (64 - runBits); r.lastLine[hash] != r.visits {
				r.lastLine[hash] = r.visits
				visit(hash)
			}
		}
	}
}

func (r *runs) add(line []byte) {
	r.each(line, func(hash uint64) { r.chosen[hash] = min(r.chosen[hash], 254) + 1 })
}

// addPrimer counts as chosen what the model knows anyway: the primer that has
// most in common with the sample.
func (r *runs) addPrimer() {
	var nearest []byte
	most := -1
	for language := range primer.Languages {
		text, shared := []byte(primer.Text(language)), 0
		r.each(text[:min(len(text), 32<<10)], func(hash uint64) { shared += int(min(r.inSample[hash], 1)) })
		if shared > most {
			nearest, most = text, shared
		}
	}
	for line := range bytes.Lines(nearest) {
		r.add(line)
	}
}

// worth returns that of a line for each of its bytes.
func (r *runs) worth(line []byte) (sum float64) {
	r.each(line, func(hash uint64) {
		times := float64(r.chosen[hash]) + 1
		sum += float64(r.inSample[hash]-1) / (times * times)
	})
	return sum / float64(len(line))
}

type candidate struct {
	line  int
	worth float64
}

type queue []candidate

func (q queue) Len() int { return len(q) }
func (q queue) Less(i, j int) bool {
	return q[i].worth > q[j].worth || q[i].worth == q[j].worth && q[i].line > q[j].line
}
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)   { *q = append(*q, x.(candidate)) }
func (q *queue) Pop() (x any) {
	x, *q = (*q)[len(*q)-1], (*q)[:len(*q)-1]
	return x
}

// Choose returns the most useful of some lines, in their order, in at most
// size bytes. Each line must end in a line break.
func Choose(lines [][]byte, size int) (text []byte) {
	r := runs{inSample: make([]uint32, 1<<runBits), chosen: make([]uint8, 1<<runBits), lastLine: make([]int32, 1<<runBits)}
	for _, line := range lines {
		r.each(line, func(hash uint64) { r.inSample[hash]++ })
	}
	r.addPrimer()
	// Half is the end of the sample, which is most like what comes next. Records
	// also teach most in a row.
	var chosen []int
	rest := len(lines)
	for floor := size / 2; rest > 0 && size-len(lines[rest-1]) >= floor; {
		rest--
		r.add(lines[rest])
		chosen, size = append(chosen, rest), size-len(lines[rest])
	}
	q := make(queue, rest)
	for i, line := range lines[:rest] {
		q[i] = candidate{i, r.worth(line)}
	}
	heap.Init(&q)

	// A line's worth only falls, so only the best so far needs a second look.
	for len(q) > 0 {
		i := q[0].line
		if len(lines[i]) <= size {
			if now := r.worth(lines[i]); now < float64(0.95*q[0].worth) {
				q[0].worth = now
				heap.Fix(&q, 0)
				continue
			}
			r.add(lines[i])
			chosen, size = append(chosen, i), size-len(lines[i])
		}
		heap.Pop(&q)
	}
	slices.Sort(chosen)
	for _, i := range chosen {
		text = append(text, lines[i]...)
	}
	return text
}
