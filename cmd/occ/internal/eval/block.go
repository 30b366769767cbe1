package eval

import "context"

const (
	// tolerance is how far below α an outage rate may be to end a search. Each
	// guess changes all later predictions, so the rate is no smooth function of
	// the setting, and a closer hit is mostly luck.
	tolerance = 0.004
	// feedback is about how many outages come of each one that a higher threshold
	// causes directly, as guesses spoil the context.
	feedback = 1.5
	// usualBlockPasses is the length of a search, for the progress bar.
	usualBlockPasses = 3
)

// searchThreshold finds the highest fixed probability threshold that meets α.
// OCC's pass at the same α had a context that was spoilt about as much, so the
// quantiles of its scores say closely which threshold loses which share.
func searchThreshold(ctx context.Context, r *runner, c *cell) (*result, error) {
	guide, err := r.result(ctx, c, pass{kind: onlineKind, alpha: c.alpha})
	if err != nil || c.alpha == 0 {
		return guide, err
	}
	return search(c.alpha, feedback, r.BlockPasses, func(share float64) (*result, error) {
		return r.result(ctx, c, pass{kind: thresholdKind, alpha: c.alpha, setting: quantile(guide.Scores, share)})
	})
}

// quantile returns a threshold with about the given share of scores below it.
// At the ends it is one that no probability, or every probability, is below.
func quantile(sorted []float64, share float64) float64 {
	switch {
	case share <= 0:
		return 0
	case share >= 1:
		return 2
	}
	return sorted[int(share*float64(len(sorted)))]
}

// searchLevel finds the highest fixed level γ that meets α. Outages score 0 and
// so count towards the γ-quantile, which holds their rate a little below γ.
func searchLevel(ctx context.Context, r *runner, c *cell) (*result, error) {
	return search(c.alpha, 1, r.BlockPasses, func(share float64) (*result, error) {
		return r.result(ctx, c, pass{kind: levelKind, alpha: c.alpha, setting: share})
	})
}

// search returns the result of the highest share it tries whose outage rate is
// at most alpha. The rate of try(share) should be near share, rise with about
// the given slope, and be 0 at 0. The search goes beyond the given number of
// passes only while no result will do.
func search(alpha, slope float64, passes int, try func(share float64) (*result, error)) (*result, error) {
	if alpha == 0 || alpha == 1 {
		return try(alpha)
	}
	var low, high *result // the nearest on either side of alpha
	var lowShare, highShare, shares, rates float64
	aim := alpha - float64(min(tolerance, alpha)/2)
	for share, n := aim, 1; ; n++ {
		r, err := try(share)
		if err != nil {
			return nil, err
		}
		if r.outageRate() <= alpha {
			low, lowShare = r, share
		} else {
			high, highShare = r, share
		}
		// In a short segment one more outage may be more than the tolerance.
		if low != nil && (n >= passes || alpha-low.outageRate() < max(tolerance, 1/float64(low.Symbols))) {
			return low, nil
		}

		switch {
		case low == nil:
			if n+1 >= passes { // time is up: aim ever lower, to be sure of a result
				aim -= float64(2 * (alpha - aim))
			}
			// One pass may be far off by chance, so go by the mean of all.
			shares, rates = shares+share, rates+r.outageRate()
			share = max(0, min(share-(alpha-aim), (shares-rates/slope)/float64(n)+aim/slope))
		case high == nil:
			share = min(1, share+(aim-r.outageRate())/slope)
		default:
			part := (aim - low.outageRate()) / (high.outageRate() - low.outageRate())
			share = lowShare + float64(min(max(part, 0.1), 0.9)*(highShare-lowShare))
		}
	}
}
