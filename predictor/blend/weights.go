package blend

import "github.com/occ/occ/predictor/blend/internal/record"

// weights are all that the stages learn besides counts.
type weights struct {
	favourite [places]termWeights
	split     [2]termWeights              // by whether all the kinds are digits
	gates     [inNoise][expertIDs][2]gate // the second for an expert with several bytes
	sure      [runClasses][4][4]rate      // by the run, the hints that agree, and the kind of place and hint
}

// startWeights returns those of a text that has not begun. A stream of records
// has time to learn its own, so there all experts of one sort start alike.
func startWeights() *weights {
	w := new(weights)
	for id := range inputIDs {
		for kind := range kinds {
			i, start := id*kinds+kind, weight{slope: recordSlope(id, kind)}
			w.favourite[inProse][i] = proseTerms[id][kind]
			w.favourite[inRecord][i], w.favourite[inNumber][i], w.favourite[inNoise][i] = start, start, start
			w.split[0][i], w.split[1][i] = start, start
		}
	}
	w.gates[inProse] = proseGates
	for id, gates := range proseGates {
		if id >= idRecord { // odds of total/variety, as in Witten-Bell smoothing
			g := gate{-2 - float32(bit(id >= idHint)), 2, -2}
			gates = [2]gate{g, g}
		}
		w.gates[inRecord][id], w.gates[inNumber][id] = gates, gates
	}
	return w
}

func recordSlope(id, kind int) float32 {
	switch {
	case id == idStrange:
		return 0
	case id == idChain:
		return 0.5
	case id >= idForecast:
		return [record.Forecasts]float32{0.8, 0.3, 0.2}[(id-idForecast)%record.Forecasts]
	case id < idHint && kind < twoSided:
		return 0.2
	}
	return 0.13
}

// A short message has no time to learn, and training at each start would take
// longer than all else. So these are where the online rule settled on held-out
// lines of the primers, short messages, prose and source code.
var proseTerms = [inputIDs][kinds]weight{
	idPrimer + order0:       {{-0.23, -0.61}, {0.23, -0.17}, {0.11, 0.15}, {0.46, 0.24}},
	idPrimer + order1:       {{0, -0.15}, {1.07, 0.03}, {0.22, 0.29}, {0.51, 0.41}},
	idPrimer + order2:       {{-0.09, -0.11}, {1.16, -1.54}, {-0.07, -0.13}, {0.07, -0.06}},
	idPrimer + order3:       {{-0.06, -0.16}, {0.15, -0.57}, {0.01, -0.27}, {0.05, -0.23}},
	idPrimer + word:         {{-0.26, -0.66}, {0.52, 0.6}, {0.09, 0.08}, {0.36, 0.18}},
	idPrimer + order4:       {{0.15, 0.36}, {-0.13, -0.12}, {0.17, 0.32}, {-0.09, 0.15}},
	idPrimer + wordPair:     {{0.21, 0.1}, {0.56, -0.48}, {0.37, 0.12}, {0.25, 0.19}},
	idDictionary + order0:   {{0.47, -0.09}, {0.2, -0.03}, {0.08, -0.1}, {-0.09, -0.25}},
	idDictionary + order1:   {{0.34, -0.19}, {0.53, 0.03}, {-0.1, -0.09}, {0.13, 0.23}},
	idDictionary + order2:   {{0.3, -0.11}, {0.41, -0.32}, {0.04, -0.19}, {0.11, -0.03}},
	idDictionary + order3:   {{0.48, 0.35}, {-0.2, 0.2}, {0.07, 0.01}, {0.13, 0.05}},
	idDictionary + word:     {{0, 0.05}, {0.3, 0.17}, {-0.08, 0.12}, {-0.12, 0.04}},
	idDictionary + order4:   {{0.71, 0.87}, {0.18, -0.34}, {0.37, 0.28}, {0.1, 0.15}},
	idDictionary + wordPair: {{-0.04, -0.03}, {0.27, -0.27}, {-0.15, 0.08}, {0.05, 0.26}},
	idStream + order0:       {{0.48, 0.45}, {1.05, -1.41}, {0.33, 0.07}, {0.44, 0.07}},
	idStream + order1:       {{0.35, 0.32}, {1.33, -1.42}, {0.23, 0.01}, {0.27, 0.22}},
	idStream + order2:       {{0.49, 0.34}, {1.13, -0.87}, {0.28, 0.02}, {0.25, 0.29}},
	idStream + order3:       {{0.3, 0.2}, {0.58, -0.2}, {0.13, -0.02}, {0.25, 0.22}},
	idStream + word:         {{0.09, 0.12}, {0.15, 0.37}, {0.12, 0.21}, {-0.08, 0.3}},
	idStream + order4:       {{0.68, 0.95}, {0.61, -0.51}, {0.1, -0.16}, {0.15, 0.07}},
	idStream + wordPair:     {{-0.32, 0.16}, {0.17, 0}, {-0.11, 0.27}, {-0.09, 0.34}},
	idMatch:                 {{1.07, 0.84}, {1.6, -1.26}, {0.12, 0}, {0.12, 0}},
	idChain:                 {{0.92, -0.32}, {0.55, 0.9}, {0.94, -0.44}, {1.35, -0.31}},
	idStrange:               {{-0.21, 0.11}, {-0.17, 0.13}, {0.08, -0.35}, {-0.2, -0.05}},
}

var proseGates = [expertIDs][2]gate{
	idPrimer + order0:       {{-1.5, 1.59, -2.12, 1.08, -0.31, 0.38, -0.29, -0.28}, {-0.86, 1.17, -0.96, 0.18, -0.06, 1.4, 1.05, -0.09}},
	idPrimer + order1:       {{-1.38, 2.48, -2.09, -0.44, 0.52, 0.13, 0.22, -0.64}, {-0.55, 1.44, -1.96, 0.2, -0.22, 0.06, -0.3, 0.7}},
	idPrimer + order2:       {{-1.99, 0.5, -2.24, -0.17, -0.07, 0.5, -0.23, -0.75}, {-2.68, 0.49, 0.29, 0.17, -0.47, -0.4, -0.73, 0.28}},
	idPrimer + order3:       {{-2.48, -0.17, -2.36, 0, 0.36, 0.57, 0.13, -1.01}, {-2.78, -0.06, 0.51, -0.07, -0.32, 0.12, -0.17, -0.08}},
	idPrimer + word:         {{0.6, 1.65, -1.61, -0.52, -1.51, 0.88, -2.07, -0.79}, {0.87, 0.69, -1.24, 0.02, -1.13, 0.01, -1.76, -2.15}},
	idPrimer + order4:       {{-2.6, 1.29, -2.39, 0.14, -0.76, 0.25, -0.57, -1.4}, {-3.69, 0.63, -0.14, 0.15, 0.11, -0.05, -0.25, -0.02}},
	idPrimer + wordPair:     {{-1.25, 2.45, -2.06, -0.49, -2.55, 1.23, -0.76, -1.07}, {-1.59, 2.18, -2.16, 0, -3.14, 1.21, -1.37, -0.11}},
	idDictionary + order0:   {{-1.04, 2.05, -2.01, -0.43, -0.06, -0.17, -0.13, 0}, {-0.59, 1.27, -1.92, 0.07, 0.09, -1.12, -0.06, -0.04}},
	idDictionary + order1:   {{-1.37, 1.72, -2.09, -0.33, 0.04, 0.92, -0.22, 0.31}, {-3.69, 1.83, -1.6, -0.14, -0.01, -0.11, 0.66, 1.69}},
	idDictionary + order2:   {{-2.03, 1.62, -2.25, 0.21, -1.67, 1.16, -0.11, -0.51}, {-3.65, 2.22, -2.08, -0.17, -0.55, -0.91, 1.18, 1.97}},
	idDictionary + order3:   {{-2.38, 0.73, -2.34, -0.44, -0.32, 0.45, 0.91, -0.86}, {-4.33, 1.66, -1.11, -0.5, 0.83, -1.43, 0.49, -0.91}},
	idDictionary + word:     {{-0.95, 1.47, -1.99, -0.52, -0.29, 0.85, 0.29, 1.36}, {-0.46, -0.06, 0.11, -0.1, -0.21, 0.04, -0.77, -1.28}},
	idDictionary + order4:   {{-3.3, 1.57, -2.56, -0.06, -0.11, 0.8, 1.14, 0}, {-4.82, 1.8, -2.08, 0.43, 1.16, -0.82, 1.32, 0.6}},
	idDictionary + wordPair: {{-2.24, 2.17, -2.3, -0.28, -0.67, 2.07, -0.98, -1.26}, {-1.63, 1.66, -2.13, -0.02, -0.04, 1.27, -1.54, -0.9}},
	idStream + order0:       {{-2.99, 2.01, -2.48, 2.18, -1.65, -0.69, -0.83, 0.33}, {-4.06, 1.7, -1.44, 0.51, 0.45, -0.72, 0.58, -0.45}},
	idStream + order1:       {{-4.25, 4.4, -2.79, 0.34, 0.3, -0.85, 0.18, 1.67}, {-2.83, 2.16, -1.86, 0.12, -0.29, -0.95, 0.09, 0.59}},
	idStream + order2:       {{-3.81, 3.32, -2.68, 0.08, 0.49, -0.63, 0.27, 0.39}, {-4.33, 3.04, -3.2, 0.06, 0.03, -1.34, 0.38, 1.46}},
	idStream + order3:       {{-3.18, 1.66, -2.53, -0.04, 1.17, 0.56, 0.57, -1.07}, {-3.44, 1.62, -1.6, -0.08, 0.4, -0.26, 0.71, -0.07}},
	idStream + word:         {{-1.52, 2.24, -2.13, -0.31, -0.81, -0.47, 0.65, -2.24}, {-1.87, 0.68, -0.56, 0.13, 0.39, 0.38, 0.48, -1.61}},
	idStream + order4:       {{-3.25, 1.54, -2.55, 0.26, -0.66, 1.89, 0.34, -0.06}, {-3.41, 1.96, -1.67, 0.13, -0.1, -0.05, 0.69, -0.17}},
	idStream + wordPair:     {{-2.68, 1.82, -2.41, 0.34, -0.42, 0.82, 0.17, -0.9}, {-3.58, 2.39, -2.17, 0.36, -0.65, 0.23, 0.24, -0.38}},
	idMatch:                 {{-4.58, 4.58, -2.87, 0, 0, 1.27, 0.29, -0.78}, {-1, 2, -2, 0, 0, 0, 0, 0}},
}
