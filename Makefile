PYTHON ?= python3
VENV ?= .venv
# Python compiles what it imports, which is a small part of what pip installs.
PIP_INSTALL := $(VENV)/bin/python -m pip install --quiet --no-compile
# Each of these files marks a step as done.
BUILD_TOOLS := $(VENV)/.build-tools
COMPILED := $(VENV)/.compiled
LIBRARIES := $(VENV)/.libraries
DEV_LIBRARIES := $(VENV)/.dev-libraries
INSTALLED := $(VENV)/.installed
DECLARATIONS := $(shell find ocvc_transforms -name '*.pxd')
BUILD_INPUTS := setup.py $(DECLARATIONS) $(DECLARATIONS:.pxd=.py)
# pip keeps one core busy at most, so it installs while the compiler runs.
TOGETHER := --jobs=2 --silent

.PHONY: demo test test-install lint bench clean

demo:
	$(MAKE) $(TOGETHER) $(COMPILED) $(LIBRARIES)
	$(VENV)/bin/python pipelines/demo.py out/demo

test: $(INSTALLED)
	$(VENV)/bin/python -m pytest -n auto

# Builds an sdist and from that a wheel, and installs it, and a git URL, outside the checkout.
test-install: $(INSTALLED)
	$(VENV)/bin/python -m pytest tests/install

lint: $(INSTALLED)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# ROWS="files footprint" picks rows; see docs/reference/performance.md.
bench: $(INSTALLED)
	$(VENV)/bin/python -m benchmarks $(ROWS)

clean:
	rm -rf $(VENV) build dist out *.egg-info
	find ocvc_transforms -name '*.so' -delete

$(INSTALLED): pyproject.toml $(BUILD_INPUTS)
	$(MAKE) $(TOGETHER) $(COMPILED) $(DEV_LIBRARIES)
	touch $@

$(BUILD_TOOLS): pyproject.toml
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(PIP_INSTALL) $(shell sed -n 's/^requires = \[\(.*\)\]/\1/p' pyproject.toml | tr -d ,)
	touch $@

$(COMPILED): $(BUILD_TOOLS) $(BUILD_INPUTS)
	$(VENV)/bin/python setup.py --quiet build_ext --inplace
	touch $@

$(DEV_LIBRARIES): EXTRAS := [dev]
$(LIBRARIES) $(DEV_LIBRARIES): $(BUILD_TOOLS)
	OCVC_SKIP_COMPILING=1 $(PIP_INSTALL) --no-build-isolation --editable '.$(EXTRAS)'
	touch $(LIBRARIES) $@

-include tests/java/java.mk
-include tests/runners/runners.mk
-include tests/release/release.mk
