// Package servertest starts real servers on loopback for tests and benchmarks.
//
// Its code, and every test that uses it, is behind the build tag servers. A test
// fails if the server's program is not installed.
package servertest
