# The current code against each release, which it takes from this repository's history.
.PHONY: test-release test-oldest

test-release: $(INSTALLED)
	$(VENV)/bin/python -m pytest tests/release -n 2 --dist loadgroup

# Every dependency at its lower bound, in a folder of its own, ahead of the environment's.
OLDEST := $(shell sed -n '/^dependencies/,/^]/s/^ *"\([a-z.-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml)
OLDEST_FOLDER := $(abspath $(VENV))/oldest
ON_OLDEST := PYTHONPATH=$(OLDEST_FOLDER) $(VENV)/bin/python
USES_DEPENDENCIES := tests/transforms tests/formats tests/interop tests/analysis/test_optimum.py

test-oldest: $(INSTALLED) $(OLDEST_FOLDER)/.installed
	$(ON_OLDEST) -c 'import apache_beam; print(apache_beam.__file__)' | grep '^$(OLDEST_FOLDER)'
	$(ON_OLDEST) -m pytest -n auto $(USES_DEPENDENCIES)

$(OLDEST_FOLDER)/.installed: $(BUILD_TOOLS)
	rm -rf $(OLDEST_FOLDER)
	$(PIP_INSTALL) --no-deps --target $(OLDEST_FOLDER) $(OLDEST)
	touch $@
