# Every target does its own set-up, in .venv. It needs Python 3.11 or later.
PYTHON ?= python3
REPLICATIONS ?= $(or $(TAILBOOK_REPLICATIONS),100)

PY := .venv/bin/python
READY := .venv/.ready
PYTEST := $(PY) -m pytest -q -n 2

# The work is spread over processes, so threads inside each would only compete.
export OPENBLAS_NUM_THREADS := 1
# uv installs no bytecode. Unless Python may save it, each kernel and worker compiles SciPy anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book test lint pdf lab assignments data bench setup pins clean help
.PHONY: test-site test-notebooks test-install test-assignments

book: $(READY) ## run the chapters; write the site and the notebooks (the paper has REPLICATIONS=1000)
	$(PY) book/_ext/build.py --replications $(REPLICATIONS) $(OPTIONS)

test: $(READY) ## test the package and the build tools
	$(PYTEST) --dist loadfile

lint: $(READY) ## ruff and mypy
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

pdf: $(READY) built ## print the site as one PDF (needs Chromium or Chrome)
	$(PY) book/_ext/build_pdf.py

lab: $(READY) ## open copies of the notebooks in JupyterLab; builds and `make clean` leave them alone
	@test -d my-notebooks || { $(MAKE) built && mkdir my-notebooks && \
		cp -R _build/html/notebooks/student _build/html/notebooks/solutions my-notebooks; }
	@echo "Your work is kept in my-notebooks/. Move that folder away to get new copies."
	$(PY) -m jupyterlab my-notebooks $(if $(filter 0,$(shell id -u)),--allow-root) $(OPTIONS)

assignments: $(READY) ## write six problem sets and a project for nbgrader (SEED=a secret phrase, COURSE=my-course)
	$(PY) -m book.assignments

data: $(READY) ## download the paper's DAX and CAC 40 prices
	$(PY) -c "import tailbook as tb; print('Saved in', tb.datasets.download_dax_cac40())"

bench: $(READY) ## time the package
	$(PY) tests/benchmarks/run.py

test-site: $(READY) built ## test the built site in Chromium
	$(PYTEST) -m site tests/book

test-notebooks: $(READY) built ## run the exported notebooks, and those of the last release
	$(PYTEST) -m notebooks --maxschedchunk 1 --durations 5 tests/book tests/release

test-install: $(READY) ## install from a wheel and from a git URL, and fit the bundled data
	$(PYTEST) -m install tests/book

test-assignments: $(READY) ## hand out and mark the problem sets with nbgrader
	$(PY) -m pytest -q -m marking tests/assignments

setup: $(READY) ## install everything in .venv

pins: $(READY) ## rewrite requirements.txt from pyproject.toml (OPTIONS=--upgrade for newer versions)
	$(PY) -m uv pip compile --quiet pyproject.toml --all-extras --group book --group test \
		--universal --python-version 3.11 --no-annotate --custom-compile-command "make pins" \
		--output-file requirements.txt $(OPTIONS)

clean: ## remove what was built, but not .venv
	rm -rf _build build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1: /p' Makefile

# The zip is the last thing that a build writes.
.PHONY: built
built: $(READY)
	@test -f _build/html/notebooks/tailbook-notebooks.zip || $(MAKE) book OPTIONS=

# uv is much faster than pip, but does not read pip's settings, such as a mirror.
$(READY): requirements.txt pyproject.toml
	@test -x $(PY) || $(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit( \
		'Tailbook needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12')"
	test -x $(PY) || $(PYTHON) -m venv .venv
	$(PY) -m pip install --quiet --constraint requirements.txt uv
	$(PY) -m uv pip install --quiet --python $(PY) -r requirements.txt -e . \
		|| $(PY) -m pip install -r requirements.txt -e .
	touch $@
