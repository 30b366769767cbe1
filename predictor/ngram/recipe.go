package ngram

import "math"

// A recipe holds the constants of one kind of model. They are part of the format.
type recipe struct {
	orders   []int   // of the contexts, from short to long
	depth    int     // counting stops once this many contexts already knew the symbol
	discount float64 // is subtracted from each count (absolute discounting)
	rate     float64 // the gates' learning rate

	// Two shortcuts that save time. Over bytes they add less than 0.5% to the size.
	ownEnough uint32 // a context with this total count in the stream ignores the dictionary
	skipFirst int    // the shortest context is skipped if one at this index or above is known

	gates gates // their starting values
}

// byteRecipe is for counts alone. Its gates are trained when a model is built.
var byteRecipe = recipe{
	orders:    []int{0, 1, 2, 3, wordOrder, 5, 8},
	depth:     2,
	discount:  0.4,
	rate:      0.03,
	ownEnough: 48,
	skipFirst: 3,
	gates: func() (all gates) {
		perVariety := gate{inTotal: 2, inVariety: -2} // odds of total/variety, as in Witten-Bell smoothing
		for i := range maxContexts {
			all[fromDictionary][i] = [2]gate{perVariety, perVariety}
		}
		all[fromStream] = all[fromDictionary]
		return all
	}(),
}

// tokenRecipe is for counts on top of another model. Training its gates whenever a
// model is built would take seconds of the base model's time, so they are fixed.
// They are the values that gate.learn reached with GPT-2 on English plays, prose
// and short messages, rounded to one decimal.
var tokenRecipe = recipe{
	orders:    []int{0, 1, 2, 3, 4, 8},
	depth:     1,
	discount:  0.5,
	rate:      0.01,
	ownEnough: math.MaxUint32, // both shortcuts are off
	skipFirst: maxContexts,
	gates: gates{
		fromDictionary: {
			{{-4, 2, -2, 0, 0, 0, 0, 0}, {-4, 1.7, -2.4, 0, -0.1, 0, 0.7, 0.2}},
			{{-4.1, 2.5, -2, 0.1, 0, 0, 0.2, 0.9}, {-6.2, 4, -4, -0.3, -0.6, 0, 0.5, 0.1}},
			{{-3.9, 2.4, -2, 0.9, -0.6, 0, 0.1, 1.4}, {-5.7, 4.5, -4.2, -0.1, -0.2, 0, 0.3, -0.2}},
			{{-3.6, 2.5, -2, 1.8, -0.7, 0, -0.5, 1.7}, {-3.7, 1.3, -2.3, 0.1, -0.8, 0, 0.5, 0.5}},
			{{-3.4, 2.8, -2, 0.9, -0.5, 0, -0.8, 1.8}, {-3.9, 1.4, -2.2, 0.1, -0.5, 0, 0.3, 0.1}},
			{{-3, 2.1, -2, 0, -1, 0, -0.5, 0.9}, {-4, 2, -2.1, 0, -0.2, 0, 0.2, 0.2}},
		},
		fromStream: {
			{{-4.4, 2, -2, 0, -0.3, 0, -0.6, 0.8}, {-4.8, 1.9, -2.3, 0.3, -0.8, 0, -0.3, 1}},
			{{-5, 2, -2, -0.1, -0.7, 0, 0.1, 1.1}, {-7.2, 2.1, -1, -0.5, -1.4, 0, 0.1, -0.4}},
			{{-4.6, 2.7, -2, 0, -0.6, 0, 0.5, 1.3}, {-4.4, 2.6, -2.1, -0.1, 0.5, 0, -0.9, -0.1}},
			{{-4.5, 2, -2, -0.1, 0.1, 0, -0.2, 0.4}, {-4.2, 2.5, -2.2, -0.4, 0.1, 0, -0.2, 0.4}},
			{{-3.5, 3, -2, -0.1, -0.3, 0, 0, 0.8}, {-4.2, 1.7, -2.3, -0.1, 0, 0, 0.3, 0.2}},
			{{-4.2, 2, -2, 0, 0.1, 0, 0, 0}, {-4, 1.9, -2.2, 0, 0.1, 0, 0.1, 0.1}},
		},
	},
}
