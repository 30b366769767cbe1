module github.com/occ/occ/examples/webhook

go 1.26.0

require (
	github.com/redis/go-redis/v9 v9.24.0
	github.com/occ/occ v0.0.0-20261224164149-298d760bb903
	github.com/occ/occ/uplink/redisstore v0.0.0-20261224164149-298d760bb903
	github.com/stretchr/testify v1.12.1
)

require (
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	github.com/gofrs/flock v0.13.2 // indirect
	go.uber.org/atomic v1.12.0 // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
	golang.org/x/sys v0.51.0 // indirect
	golang.org/x/text v0.45.0 // indirect
)

replace (
	github.com/occ/occ => ../..
	github.com/occ/occ/uplink/redisstore => ../../uplink/redisstore
)
