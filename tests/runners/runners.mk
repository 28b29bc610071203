# Real Flink, Kafka, Prism and the Pub/Sub emulator, on loopback. See docs/guides/deployment.md.
.PHONY: test-runners bench-flink runner-parts

ISOLATED := $(VENV)/bin/python -m tests.runners.isolated

test-runners: runner-parts
	$(ISOLATED) $(VENV)/bin/python -m pytest tests/runners --timeout=1800 --durations=5

bench-flink: runner-parts
	$(ISOLATED) $(VENV)/bin/python -m benchmarks.flink_latency $(ROWS)

runner-parts: $(VENV)/.runner-extras
	$(VENV)/bin/python -m tests.runners.fetch

$(VENV)/.runner-extras: $(INSTALLED)
	$(PIP_INSTALL) 'apache-beam[gcp]' 'confluent-kafka>=2.6' pytest-timeout
	touch $@
