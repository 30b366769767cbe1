package blend

import "github.com/occ/occ/predictor/blend/internal/record"

// weights are everything that the stages learn, apart from counts and the
// fields' own slopes. Each text starts with a copy of its model's.
type weights struct {
	favourite [places]termWeights
	split     [2]termWeights // the second is for a choice among digits alone
	// gates are chosen by the place, where inNoise uses those of inNumber, by the
	// expert, and by whether it has several bytes besides the favourite.
	gates [inNumber + 1][expertIDs][2]gate
	sure  sureFrequencies
}

// startWeights returns the weights of a model without a dictionary. Those for
// prose are fitted. Those for records are generic, because records differ too
// much for one fit to suit them, and a stream has time to learn its own.
func startWeights() *weights {
	w := new(weights)
	for id := range inputIDs {
		for class := range classes {
			i, generic := id*classes+class, weight{slope: genericSlope(id, class)}
			w.favourite[inProse][i] = proseTerms[id][class]
			w.favourite[inRecord][i], w.favourite[inNumber][i], w.favourite[inNoise][i] = generic, generic, generic
			w.split[0][i], w.split[1][i] = generic, generic
		}
	}
	w.gates[inProse] = proseGates
	for id, gates := range proseGates { // in a record, the text contexts keep the gates of prose
		switch {
		case id >= idHint: // the match too
			gates = wittenBellGates(hintGateBias)
		case id >= idRecord:
			gates = wittenBellGates(recordGateBias)
		}
		w.gates[inRecord][id], w.gates[inNumber][id] = gates, gates
	}
	return w
}

// A record has many experts, so each starts with a quarter of the odds that it
// would get alone. A hint starts with an eighth, since its count is only a run.
const recordGateBias, hintGateBias = -2, -3

// wittenBellGates returns gates that give an expert odds of 2^bias times its
// count over its variety, as in Witten-Bell smoothing. The slopes are 2 because
// the inputs are halves of logarithms.
func wittenBellGates(bias float32) [2]gate {
	g := gate{gateBias: bias, gateCount: 2, gateVariety: -2}
	return [2]gate{g, g}
}

// The starting slopes in records. A slope of 2 would take an input's odds at face
// value. These are much lower, since the inputs largely repeat each other's evidence.
const (
	baselineSlope = 0.5
	oneSidedSlope = 0.2  // a context whose counts are all on one side
	expertSlope   = 0.13 // any other context, a hint or the match
)

// forecastSlopes are those of the forecasts by regression, by step and by mean.
var forecastSlopes = [record.Forecasts]float32{0.8, 0.3, 0.2}

func genericSlope(id, class int) float32 {
	switch {
	case id == idNovelty:
		return 0
	case id == idBaseline:
		return baselineSlope
	case id >= idForecast:
		return forecastSlopes[(id-idForecast)%record.Forecasts]
	case id < idHint && class&unsure == 0:
		return oneSidedSlope
	}
	return expertSlope
}

// The two tables below are the starting weights for prose. A short message ends
// before it could learn them, and training them whenever a program starts would
// be too slow.
//
// They are the values that the model's own learning rules (decision.learn and
// mixture.learn) reached on held-out lines of the primers, short messages, prose
// and source code, rounded to two decimals. The texts of that run and their order
// were not kept, so these exact numbers cannot be made again. fit_test.go has a
// program that makes such tables by the same method, and docs/blend.md says how
// to run it. The numbers are part of format 2, so new tables need a new model.

// proseTerms holds {slope, bias} for each input of the decision about the
// favourite. The columns are the classes: 0, leansYes, unsure, and unsure+leansYes.
var proseTerms = [inputIDs][classes]weight{
	idPrimer + order0:       {{-0.19, -0.84}, {0.02, -0.36}, {0.19, 0.12}, {0.21, 0.06}},
	idPrimer + order1:       {{0.13, -0.01}, {1, 0.03}, {0.17, 0.23}, {0.47, 0.4}},
	idPrimer + order2:       {{-0.05, -0.36}, {1.33, -1.71}, {-0.02, -0.1}, {0.11, -0.01}},
	idPrimer + order3:       {{0.06, -0.12}, {0.22, -0.45}, {0.06, -0.08}, {0.08, -0.03}},
	idPrimer + word:         {{-0.26, -0.56}, {0.51, 0.61}, {0.14, 0.1}, {0.35, 0.22}},
	idPrimer + order4:       {{0.15, 0.06}, {-0.05, -0.37}, {0.19, 0.08}, {-0.06, -0.05}},
	idPrimer + wordPair:     {{0.15, -0.12}, {0.66, -0.58}, {0.33, 0.04}, {0.24, 0.18}},
	idDictionary + order0:   {{0.53, -0.13}, {0.29, -0.01}, {-0.1, -0.11}, {-0.24, 0.12}},
	idDictionary + order1:   {{0.35, -0.2}, {0.18, -0.1}, {0.03, 0}, {0.11, -0.04}},
	idDictionary + order2:   {{0.2, -0.14}, {0.57, -0.81}, {0, -0.09}, {0.07, -0.1}},
	idDictionary + order3:   {{0.37, 0.31}, {-0.07, 0.11}, {0.06, 0.13}, {0.19, 0.12}},
	idDictionary + word:     {{0.1, -0.09}, {0.41, 0.34}, {-0.08, 0.09}, {0.05, 0.07}},
	idDictionary + order4:   {{0.63, 0.87}, {0.04, -0.26}, {0.15, 0.16}, {0.11, 0.05}},
	idDictionary + wordPair: {{-0.09, -0.11}, {0.43, -0.37}, {0.09, 0.35}, {0.12, 0.23}},
	idStream + order0:       {{0.19, 0.26}, {1.16, -1.58}, {0.18, -0.07}, {0.16, -0.07}},
	idStream + order1:       {{0.28, 0.25}, {1.04, -1.08}, {0.21, 0.02}, {0.37, 0.14}},
	idStream + order2:       {{0.47, 0.4}, {0.84, -0.75}, {0.31, 0.03}, {0.26, 0.16}},
	idStream + order3:       {{0.37, 0.22}, {0.4, -0.14}, {0.18, 0.05}, {0.29, 0.27}},
	idStream + word:         {{-0.09, -0.02}, {0.05, 0.41}, {0.08, 0.25}, {-0.09, 0.31}},
	idStream + order4:       {{0.78, 0.91}, {0.38, -0.5}, {0.12, -0.26}, {0.13, -0.08}},
	idStream + wordPair:     {{-0.24, 0.04}, {0.03, 0.11}, {0.07, 0.22}, {0.05, 0.29}},
	idMatch:                 {{1.32, 1.12}, {1.46, -1.27}, {0.12, 0}, {0.12, 0}},
	idBaseline:              {{0.68, -0.57}, {0.49, 1.01}, {0.93, -0.41}, {1.26, -0.29}},
	idNovelty:               {{-0.13, 0.21}, {-0.05, -0.01}, {0.14, -0.31}, {-0.19, -0.14}},
}

// proseGates holds each expert's two gates: for when it has one byte besides the
// favourite, and for when it has several. The columns are in the order of gateBias
// and the constants after it.
var proseGates = [expertIDs][2]gate{
	idPrimer + order0:       {{-1.88, 1.38, -2.22, 1.62, -0.61, 0.71, -0.41, -0.52}, {-1.04, 1.24, -0.73, 0.39, -0.59, 1.34, 0.92, -0.86}},
	idPrimer + order1:       {{-1.59, 2.06, -2.15, 0, -0.36, 0.02, 0.22, -1.08}, {-1.43, 1.8, -1.97, 0.33, 0.03, 0.27, -0.7, 0.89}},
	idPrimer + order2:       {{-2.63, 1.26, -2.4, 0.06, -0.32, 1.12, -0.13, -1.76}, {-3.5, 1.53, -0.72, 0.1, 0.28, -0.97, -0.44, 0.13}},
	idPrimer + order3:       {{-3.27, 0.34, -2.55, 0.2, -0.07, 1.37, -0.1, -2.4}, {-3.75, 1.16, -0.49, 0.32, -0.14, 0.27, -1.11, -1.32}},
	idPrimer + word:         {{0.39, 1.97, -1.66, -0.69, -1.51, 1.06, -1.93, -1.38}, {1.16, 0.76, -1.88, 0.06, -1.04, 0.19, -1.68, -3.88}},
	idPrimer + order4:       {{-3.78, 1.41, -2.68, 0.41, -1.54, 1.59, -0.95, -2.67}, {-5.12, 1.46, -0.32, 0.24, -0.25, 0.3, -0.08, -0.44}},
	idPrimer + wordPair:     {{-1.6, 2.8, -2.14, -0.43, -3.09, 1.73, -0.74, -2.15}, {-1.89, 2.48, -2.52, -0.01, -3.36, 1.82, -1.81, -0.2}},
	idDictionary + order0:   {{-1.06, 2.18, -2.02, -0.44, -0.1, 0.1, -0.18, -0.02}, {-0.78, 1.15, -1.54, 0.33, 0.1, -0.44, 0.02, -0.72}},
	idDictionary + order1:   {{-1.84, 1.79, -2.2, -0.06, -0.32, 1.55, -0.26, 0.7}, {-4.52, 1.68, -1.02, 0.13, 0, -0.17, 0.5, 2.09}},
	idDictionary + order2:   {{-2.28, 1.49, -2.31, 0.41, -2.17, 1.38, -0.25, -0.66}, {-2.6, 2.02, -2.04, -0.14, -0.49, -0.2, 0.43, 1.04}},
	idDictionary + order3:   {{-1.88, 0.87, -2.22, -1.29, -1.24, 0.36, 0.65, -1.76}, {-4.57, 1.7, -1.25, 0.36, 0.69, -0.71, 0.2, -1.67}},
	idDictionary + word:     {{-0.66, 1.08, -1.92, -0.43, -0.12, 1.57, -0.03, 1.1}, {0.36, -0.27, -0.43, -0.11, -0.72, 0.73, -0.66, -1.46}},
	idDictionary + order4:   {{-4.32, 1.37, -2.81, 0.1, 0.1, 1.57, 1.1, -0.13}, {-5.22, 2.15, -2.21, 0.37, 1, -0.59, 1.54, 0.64}},
	idDictionary + wordPair: {{-2.3, 1.73, -2.31, -0.44, -0.74, 2.69, -0.8, -1.94}, {-1.65, 1.64, -2.45, 0.08, 0.54, 1.14, -1.89, -1.46}},
	idStream + order0:       {{-3.49, 3.52, -2.6, 2.14, -2, -0.57, -1.03, 0.44}, {-3.62, 1.35, -1.07, 0.78, 0.67, -0.73, 0.23, -1.51}},
	idStream + order1:       {{-5.26, 4.5, -3.04, 0.45, -0.56, -0.26, 0.47, 2.57}, {-3.66, 2.38, -1.96, 0.18, -0.17, -0.8, -0.1, 1.12}},
	idStream + order2:       {{-4.39, 3.93, -2.82, 0.11, -0.43, -1.27, 0.47, 0.12}, {-5.11, 3.76, -3.65, 0.23, -0.04, -1.57, 0.13, 1.25}},
	idStream + order3:       {{-3.86, 2.21, -2.7, -0.21, 0.61, 0.71, 1.08, -2.45}, {-4, 2.13, -1.81, 0.46, -0.2, -0.3, 0.73, -1.05}},
	idStream + word:         {{-1.56, 2.01, -2.14, -0.39, -0.72, 0.35, 0.48, -4.68}, {-2.49, 0.37, -0.01, -0.13, 0.46, 0.45, 0.69, -3.84}},
	idStream + order4:       {{-3.75, 1.7, -2.67, -0.08, -0.92, 2.61, 0.43, -0.66}, {-4.2, 2.31, -1.92, 0.08, -0.26, 0.09, 1.14, -0.68}},
	idStream + wordPair:     {{-2.88, 1.5, -2.46, 0.12, -0.47, 1.91, -0.05, -1.85}, {-3.88, 2.42, -1.7, 0.38, -0.73, 0.69, -0.07, -1.03}},
	idMatch:                 {{-4.83, 4.77, -2.93, 0, 0, 1.61, 0.06, -0.87}, {-1, 2, -2, 0, 0, 0, 0, 0}},
}
