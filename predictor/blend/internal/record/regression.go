package record

import "github.com/occ/occ/internal/portable"

// The inputs from which a field's next change is predicted.
const (
	lags       = 6                     // the field's own last changes
	neighbours = 3                     // the changes of the last numbers in the text, which are mostly the columns to its left
	regressors = lags + neighbours + 1 // the last is the distance from the field's value to its mean
)

const (
	// maxRegressor bounds each input and the target, in mean changes, to limit the pull of an outlier.
	maxRegressor = 6
	// retention is what is left of the sums after each value. It averages about the last 670.
	retention = 0.9985
	// ridge pulls the weights towards 0 while there are few values, and keeps the divisor above 0.
	ridge = 1
	// robustness sets how much less a surprising value counts: half, at 2.8 mean errors.
	robustness = 0.13
	// maxWeight bounds each weight, whatever the inputs are.
	maxWeight = 8
	// Adding and subtracting weightRounder rounds a weight to a multiple of 2^-17,
	// the spacing of float32 from 64 to 128. Smaller weights would make denormal
	// products, which are slow.
	weightRounder = 96
)

// A regression is an online, weighted ridge regression that forgets old values.
// It keeps the normal equations, and improves their solution by one Gauss-Seidel
// sweep for each value. Unlike recursive least squares, that cannot blow up on
// constant inputs.
type regression struct {
	covariance [regressors][regressors]float32 // sums of the products of two inputs
	target     [regressors]float32             // sums of the products of an input and the change
	weights    [regressors]float32
}

func (r *regression) predict(x *[regressors]float32) (y float32) {
	for i, w := range &r.weights {
		y += float32(w * x[i])
	}
	return y
}

// learn takes the change y that followed the inputs x. Surprise is the error of
// its prediction, in mean errors.
func (r *regression) learn(x *[regressors]float32, y, surprise float32) {
	importance := 1 / (1 + float32(float32(robustness*surprise)*surprise))
	for i := range x {
		row, xi := &r.covariance[i], float32(importance*x[i])
		r.target[i] = float32(retention*r.target[i]) + float32(xi*y) + tiny
		residual := r.target[i]
		for j := range row {
			row[j] = float32(retention*row[j]) + float32(xi*x[j]) + tiny
			residual -= float32(row[j] * r.weights[j])
		}
		w := r.weights[i] + (residual-float32(ridge*r.weights[i]))/(row[i]+ridge)
		r.weights[i] = float32(portable.Clamp(w, maxWeight)+weightRounder) - weightRounder
	}
}
