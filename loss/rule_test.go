package loss_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

type ruleFunc loss.Rewriter

func (r ruleFunc) Start() loss.Rewriter { return loss.Rewriter(r) }

func TestBadEditsAreErrors(t *testing.T) {
	one := []string{"x"}
	for _, edits := range [][]loss.Edit{
		{{Start: -1, End: 1, Choices: one}}, {{End: 99, Choices: one}}, {{Start: 2, End: 1, Choices: one}}, {{End: 1}},
		{{End: 2, Choices: one}, {Start: 1, End: 3, Choices: one}},
	} {
		codec := must(occ.NewPacketCodec(occ.WithLoss(ruleFunc(func(loss.Piece) []loss.Edit { return edits }))))
		_, err := codec.Pack([]byte("text"))
		assert.ErrorContains(t, err, "a rule's edit", "%v", edits)
	}
}

func TestNoRuleTouchesExactText(t *testing.T) {
	everyByte := ruleFunc(func(p loss.Piece) (edits []loss.Edit) {
		for i := range p.Text {
			edits = append(edits, loss.Edit{Start: i, End: i, Choices: []string{"+"}}, loss.Edit{Start: i, End: i + 1, Choices: []string{"x"}})
		}
		return edits
	})
	assert.Equal(t, "+x+bcd+x", send(t, "a‖bcd‖e", occ.WithLoss(everyByte)))
}
