package loss

import (
	"encoding/json"
	"errors"
	"slices"
)

const stateVersion = 1

type savedHeader struct {
	Delimiter byte
	Titles    [][]string
}

type savedState struct {
	Version    int
	Header     savedHeader
	Candidates []savedHeader
}

// Resume implements [Resumer].
func (t *Tolerances) Resume(state []byte) (rewrite Rewriter, save func() []byte, err error) {
	r := &rounder{rule: t}
	if state == nil {
		return r.rewrite, r.save, nil
	}
	var s savedState
	isEmpty := func(h savedHeader) bool { return len(h.Titles) == 0 }
	if json.Unmarshal(state, &s) != nil || s.Version != stateVersion || slices.ContainsFunc(s.Candidates, isEmpty) {
		return nil, nil, errors.New("loss: the saved state is damaged")
	}
	for _, titles := range s.Header.Titles {
		r.table.candidates = append(r.table.candidates, header{s.Header.Delimiter, [][]string{titles}})
	}
	r.table.adopt(r, func(header) bool { return true })
	for _, h := range s.Candidates {
		r.table.candidates = append(r.table.candidates, header{h.Delimiter, h.Titles})
	}
	return r.rewrite, r.save, nil
}

func (r *rounder) save() []byte {
	s := savedState{Version: stateVersion, Header: savedHeader{r.table.header.delimiter, r.table.header.titles}}
	for _, h := range r.table.candidates {
		s.Candidates = append(s.Candidates, savedHeader{h.delimiter, h.titles})
	}
	state, _ := json.Marshal(s) // it has no type that can fail
	return state
}
