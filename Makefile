PYTHON ?= python3
VENV ?= .venv
INSTALLED := $(VENV)/.installed
DECLARATIONS := $(shell find ocvc_transforms -name '*.pxd')
COMPILED_SOURCES := $(DECLARATIONS) $(DECLARATIONS:.pxd=.py)

.PHONY: demo test test-install lint bench clean

demo: $(INSTALLED)
	$(VENV)/bin/python pipelines/demo.py out/demo

test: $(INSTALLED)
	$(VENV)/bin/python -m pytest -n auto

# Builds a wheel and an sdist, and installs each, and a git URL, outside the checkout.
test-install: $(INSTALLED)
	$(VENV)/bin/python -m pytest tests/install

lint: $(INSTALLED)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# ROWS="files footprint" picks rows; see docs/performance.md.
bench: $(INSTALLED)
	$(VENV)/bin/python -m benchmarks $(ROWS)

clean:
	rm -rf $(VENV) build dist out *.egg-info
	find ocvc_transforms -name '*.so' -delete

$(INSTALLED): pyproject.toml setup.py $(COMPILED_SOURCES)
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@

-include tests/java/java.mk
-include tests/runners/runners.mk
-include tests/release/release.mk
