// Package lineend holds the one rule on Windows line ends that streams and
// dictionaries must agree on.
package lineend

import "github.com/occ/occ/tokenizer"

// Folds reports whether a model with this tokenizer sees each CR LF as a bare
// LF, while the CR travels beside it as a learned flag. A language model has
// seen few CRs and is misled by them; a model over bytes just learns them.
func Folds(t tokenizer.Tokenizer) bool { return t.Size() > tokenizer.Bytes{}.Size() }
