# The current code against the release, which it takes from this repository's history.
.PHONY: test-release

test-release: $(INSTALLED)
	$(VENV)/bin/python -m pytest tests/release
