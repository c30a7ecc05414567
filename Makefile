PYTHON ?= python3
VENV ?= .venv
# What pip installs. The weekly check sets this to the newest releases.
INSTALL ?= -r requirements.txt
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: book test lab lint outputs faults seeds install-test benchmarks clean

book: $(READY)  ## Execute every notebook and build the site
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BIN)/jupyter-book build . --warningiserror --keep-going
	@echo "The book is at $(CURDIR)/_build/html/index.html"

test: $(READY)  ## The library's tests, every notebook under strict nbval, and the built pages
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lab: $(READY)  ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab chapters

lint: $(READY)  ## Style, types, and the workflows' syntax
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

outputs: $(READY)  ## Refresh the stored outputs that nbval compares
	$(BIN)/python -m lotterylib._site.notebooks chapters/*.ipynb

faults: $(READY)  ## Plant faults in a copy of the library; a claim must catch each
	$(BIN)/python -m tests.book.faults

seeds: $(READY)  ## Run the chapters with other seeds; every verdict must stand
	$(BIN)/python -m tests.book.seeds $(SEEDS)

install-test: $(READY)  ## Install from a wheel and from git, and build the book elsewhere
	$(BIN)/pytest --install -m install tests

benchmarks: $(READY)  ## The figures on the performance page
	OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.age_structure
	OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.reef
	$(BIN)/python -m benchmarks.build

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(INSTALL)
	touch $@
