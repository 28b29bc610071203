# The current code against each release, which it takes from this repository's history.
.PHONY: test-release test-oldest-beam

test-release: $(INSTALLED)
	$(VENV)/bin/python -m pytest tests/release -n 2 --dist loadgroup

# Only Beam itself is swapped. It goes in a folder of its own, ahead of the environment's.
OLDEST_BEAM := $(shell sed -n 's/^ *"apache-beam>=\([0-9.]*\).*/\1/p' pyproject.toml)
OLDEST_BEAM_FOLDER := $(abspath $(VENV))/beam-$(OLDEST_BEAM)
ON_OLDEST_BEAM := PYTHONPATH=$(OLDEST_BEAM_FOLDER) $(VENV)/bin/python

test-oldest-beam: $(INSTALLED)
	test -d $(OLDEST_BEAM_FOLDER) || $(VENV)/bin/python -m pip install --quiet --no-deps \
		--no-compile --target $(OLDEST_BEAM_FOLDER) 'apache-beam==$(OLDEST_BEAM)'
	$(ON_OLDEST_BEAM) -c 'import apache_beam as b; print(b.__version__)' | grep '^$(OLDEST_BEAM)'
	$(ON_OLDEST_BEAM) -m pytest -n auto tests/transforms
