package flags

import (
	"context"
	"errors"
	"fmt"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
)

// A Shelf holds the models that headers have asked for. Its zero value is empty.
type Shelf struct {
	open map[shelfKey]*OpenModel
}

type shelfKey struct {
	predictor.Description
	dictionary string
	tieHead    bool
}

// ModelFor returns the model that a header describes. With -m it is that one or
// none, so a header cannot start a download that the user did not expect.
func (s *Shelf) ModelFor(ctx context.Context, f Model, h occ.Header) (predictor.Model, error) {
	want, dictionaries := h.Model, f.Dictionaries
	f.Plain = !want.Mixed && !want.Dictionary
	switch {
	case !want.Dictionary:
		dictionaries = []string{""}
	case len(dictionaries) == 0:
		return nil, fmt.Errorf("needs %s (%x); give the same dictionary with -D", want, h.Fingerprint)
	}
	switch {
	case want.Name == "custom":
		return nil, errors.New("needs a custom model, which only a program that has it can supply")
	case f.Name != "":
	case want.Name == "checkpoint":
		return nil, errors.New("needs a GPT-2 checkpoint; give the same folder with -m")
	case want.Name == "llama-checkpoint":
		return nil, errors.New("needs a Llama-type checkpoint; give the same folder with -m")
	default:
		f.Name = want.Name
	}

	fits := func(m predictor.Model) bool {
		fingerprint := m.Fingerprint()
		return [4]byte(fingerprint[:]) == h.Fingerprint
	}
	var tried []*OpenModel
	for _, path := range dictionaries {
		f.Dictionaries = []string{path}
		m, err := s.get(ctx, &f, shelfKey{want, path, f.tieHead})
		if err != nil {
			return nil, err
		}
		if fits(m.Model) {
			return m.Model, nil
		}
		tried = append(tried, m)
	}
	if want.Name == "checkpoint" && h.Format == 1 && !f.tieHead { // as release 1 read it
		f.tieHead, f.Dictionaries = true, dictionaries
		if m, err := s.ModelFor(ctx, f, h); err == nil && fits(m) {
			return m, nil
		}
	}
	for _, m := range tried {
		if err := m.Diagnose(fits); err != nil {
			return nil, err
		}
	}
	if len(tried) > 1 {
		return nil, fmt.Errorf("needs %s (%x), and none of the %d given is that one; occ dict info shows their fingerprints", want, h.Fingerprint, len(tried))
	}
	return tried[0].Model, nil // the reader will name both
}

func (s *Shelf) get(ctx context.Context, f *Model, key shelfKey) (*OpenModel, error) {
	if m, ok := s.open[key]; ok {
		return m, nil
	}
	m, err := f.Open(ctx)
	if err != nil {
		return nil, err
	}
	if s.open == nil {
		s.open = map[shelfKey]*OpenModel{}
	}
	s.open[key] = m
	return m, nil
}

// Close frees the models.
func (s *Shelf) Close() {
	for _, m := range s.open {
		m.Close()
	}
}
