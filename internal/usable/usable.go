// Package usable catches models that were never built, so that a constructor
// can return an error where a later call would panic.
package usable

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/occ/occ/predictor"
)

// Model returns an error if m is nil, or is a nil pointer or a zero value that
// has no tokenizer. It tries the model's methods, since a nil pointer is a
// valid model if they do not dereference it.
func Model(m predictor.Model) (err error) {
	if m == nil {
		return errors.New("the model is nil")
	}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case runtime.Error:
			err = fmt.Errorf("the model is a nil or zero %T: use its constructor", m)
		default:
			panic(cause)
		}
	}()
	m.Tokenizer().Size()
	m.Fingerprint()
	return nil
}
