PYTHON ?= python3
BIN := .venv/bin
# Stamps: what Quietframe needs to run, and then the tools to develop it.
RUNS := .venv/.runs
READY := .venv/.installed
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Stops glibc from returning each training step's tensors to the kernel, which costs a third more.
KEEP_MEMORY := MALLOC_TRIM_THRESHOLD_=2000000000 MALLOC_MMAP_THRESHOLD_=1000000000

.PHONY: install demo serve test lint openapi bench train

install: $(READY)

$(RUNS): pyproject.toml constraints.txt
	@echo 'Installing into .venv and compiling. The first time takes a minute or two.'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) .
	$(BIN)/python -m quietframe_worker.warm
	touch $@

$(READY): $(RUNS)
	$(INSTALL) '.[dev]'
	touch $@

demo: $(RUNS)
	$(BIN)/python examples/demo.py $(if $(IMAGE),"$(IMAGE)")

serve: $(RUNS)
	$(BIN)/quietframe serve

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict quietframe service worker models benchmarks examples

openapi: $(READY)
	$(BIN)/python -m quietframe_service.openapi > openapi/openapi.json

bench: $(READY)
	$(if $(DATA),,$(error Give the data folder: make bench DATA=folder. See docs/benchmarks.md))
	$(BIN)/python -m benchmarks "$(DATA)" $(ONLY)

train: $(READY)
	$(if $(DATA),,$(error Give the data folder: make train DATA=folder. See models/README.md))
	$(INSTALL) '.[train]'
	$(KEEP_MEMORY) $(BIN)/python -m models.training "$(DATA)" $(ONLY) \
		$(if $(SHIPPED),--shipped) $(if $(STEPS),--steps $(STEPS))
