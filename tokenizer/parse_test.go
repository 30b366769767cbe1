package tokenizer

import (
	"slices"
	"strings"
	"testing"
)

func TestFormsAgree(t *testing.T) {
	want := parse(t, smallFile(t, nil)).Fingerprint()

	pairs := parse(t, smallFile(t, func(_, model object, _ map[string]int) {
		var merges [][]string
		for _, merge := range smallMerges {
			merges = append(merges, strings.Fields(merge))
		}
		model["merges"] = merges
	}))
	if pairs.Fingerprint() != want {
		t.Error("merges as pairs give another tokenizer")
	}

	vocab := smallVocab()
	vocab["<|endoftext|>"] = len(vocab)
	files, err := ParseBPEFiles(marshal(t, vocab), []byte("\uFEFF#version: 0.2\r\n"+strings.Join(smallMerges, "\r\n")+"\r\n\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	if files.Fingerprint() != want {
		t.Error("vocab.json and merges.txt give another tokenizer")
	}

	fewer := parse(t, smallFile(t, func(_, model object, _ map[string]int) { model["merges"] = smallMerges[1:] }))
	if fewer.Fingerprint() == want {
		t.Error("the fingerprint ignores the merges")
	}
}

func sequence(first object) object {
	return object{"type": "Sequence", "pretokenizers": []object{first, {"type": "ByteLevel"}}}
}

func TestSplittingDigitsIsAnotherTokenizer(t *testing.T) {
	plain := parse(t, smallFile(t, nil))
	digits := parse(t, smallFile(t, func(f, _ object, _ map[string]int) {
		f["pre_tokenizer"] = sequence(object{"type": "Digits", "individual_digits": true})
	}))
	if plain.Fingerprint() == digits.Fingerprint() {
		t.Error("the fingerprint ignores the splitting of digits")
	}
	// A digit is a whole word, so it need not wait for what follows.
	if _, n := digits.Encode(nil, []byte("a 12"), false); n != 4 {
		t.Errorf("%d bytes of 4 were encoded", n)
	}
}

func TestLackingBytesGetTheLastSymbols(t *testing.T) {
	b := parse(t, smallFile(t, func(_, _ object, v map[string]int) {
		for _, c := range []byte{4, 0xf5} {
			letter := string(letterOfByte[c])
			v["unused"+letter] = v[letter]
			delete(v, letter)
		}
	}))
	size := parse(t, smallFile(t, nil)).Size()
	if got, _ := b.Encode(nil, []byte("\xf5\x04"), true); !slices.Equal(got, []int{size + 1, size}) || b.Size() != size+2 {
		t.Errorf("got the symbols %v of %d, after a vocabulary of %d", got, b.Size(), size)
	}
	checkText(t, b, []byte("the\x04 end\xf5\xf5"), 3)
}

func TestParseErrors(t *testing.T) {
	type vocab = map[string]int
	for want, edit := range map[string]func(file, model object, v vocab){
		`its model is "Unigram"`:              func(_, m object, _ vocab) { m["type"], m["vocab"] = "Unigram", []any{} },
		`normalizer "Lowercase"`:              func(f, _ object, _ vocab) { f["normalizer"] = object{"type": "Lowercase"} },
		`is "Metaspace"`:                      func(f, _ object, _ vocab) { f["pre_tokenizer"] = object{"type": "Metaspace"} },
		"use_regex":                           func(f, _ object, _ vocab) { f["pre_tokenizer"] = object{"type": "ByteLevel", "use_regex": false} },
		`a Sequence of ["Split" "ByteLevel"]`: func(f, _ object, _ vocab) { f["pre_tokenizer"] = sequence(object{"type": "Split"}) },
		`individual "Digits"`:                 func(f, _ object, _ vocab) { f["pre_tokenizer"] = sequence(object{"type": "Digits"}) },
		"suffix":                              func(_, m object, _ vocab) { m["end_of_word_suffix"] = "</w>" },
		"ignore_merges":                       func(_, m object, _ vocab) { m["ignore_merges"] = true },
		"not a tokenizer.json":                func(_, m object, _ vocab) { m["vocab"] = 7 },
		"lacks the byte 0x41":                 func(_, _ object, v vocab) { delete(v, "A") },
		"the number 2000000000":               func(_, _ object, v vocab) { v["far"] = 2e9 },
		"the number -1":                       func(_, _ object, v vocab) { v["A"] = -1 },
		"two tokens":                          func(_, _ object, v vocab) { v["twin"] = 65 },
		"is empty":                            func(_, _ object, v vocab) { v[""] = len(v) + 1 },
		"merge 1 is not two":                  func(_, m object, _ vocab) { m["merges"] = []any{[]any{"a", 1}} },
		`needs the token "ab"`:                func(_, m object, _ vocab) { m["merges"] = []string{"a b"} },
		"no token has the number": func(f, _ object, v vocab) {
			f["added_tokens"], v["far"] = []object{{"id": 65, "content": "A"}}, len(v)+1
		},
	} {
		if _, err := ParseBPE(smallFile(t, edit)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := ParseBPEFiles([]byte("[]"), nil); err == nil || !strings.Contains(err.Error(), "vocab.json") {
		t.Errorf("got %v, want an error that names vocab.json", err)
	}
}

func FuzzParseBPE(f *testing.F) {
	whole := smallFile(f, nil)
	for _, seed := range [][]byte{whole, whole[:len(whole)/2], nil, []byte("null"), []byte(`{"model":{"merges":[[]]}}`)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		b, err := ParseBPE(file)
		if err != nil {
			return
		}
		for symbol := range b.Size() {
			if len(b.Bytes(symbol)) == 0 {
				t.Fatalf("symbol %d is empty", symbol)
			}
		}
		checkText(t, b, append([]byte("it's the café\xff\xff"), file...), 7)
	})
}
