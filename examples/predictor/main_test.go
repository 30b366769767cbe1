package main

import "testing"

func TestSend(t *testing.T) {
	reports := weather(5000)
	for _, m := range modes {
		t.Run(m.name, func(t *testing.T) {
			lossless, err := send(reports, m.mode, 0)
			if err != nil || lossless.wrong != 0 || lossless.bits >= 3*len(reports) {
				t.Fatalf("lossless: %+v, %v; want nothing wrong, in under 3 bits a report", lossless, err)
			}
			lossy, err := send(reports, m.mode, 0.1)
			if err != nil || lossy.wrong > len(reports)/10 || lossy.missedStorms != 0 || lossy.bits >= lossless.bits {
				t.Fatalf("lossy: %+v, %v; want at most a tenth wrong, every storm, and under %d bits", lossy, err, lossless.bits)
			}
		})
	}
}
