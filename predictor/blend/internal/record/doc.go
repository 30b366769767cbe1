// Package record finds the structure of machine-written lines without a schema,
// and predicts their next byte. It codes nothing itself: package blend mixes
// its predictions with those of the text contexts.
//
// # Cells and fields
//
// A [Parser] cuts each line into cells. A cell is a lead (any blanks, quotes,
// signs and other punctuation), then a token (a word or a number), then the one
// byte that ends the token. The line
//
//	{"temp": -3.5,"id":7}
//
// begins with the cells `{"temp"`, `: -3.5,` and `"id"`.
//
// A field is a series of cells that play the same role in their lines, such as
// a column of a table. The parser cannot know what defines that role in a given
// text, so it assigns each cell to three fields at once: one named by position,
// one by the preceding key, and one by the line's source. The field that has
// predicted its cells best so far is the main field.
//
// # Predictions
//
// The parser offers three kinds of prediction:
//
//   - Hints are single expected bytes. They come from the previous cell of each
//     field, from the calendar (clock.go), from an NMEA checksum (nmea.go), and
//     from a recent number of another field (echo.go).
//   - Forecasts are estimates of a number's value (forecast.go), which
//     density.go turns into probabilities for its next digit.
//   - Keys are hashes of contexts, under which the caller counts bytes (keys.go).
//
// Everything here is part of format 2. A change to any constant, or to the
// order of any floating-point operation, makes stored streams unreadable.
// Every product is converted to its type before it is added, which forbids the
// compiler to fuse the two operations.
package record
