PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: bench demo test test-slow lint wheel-test oldest-test docs pictures site freeze bench-intervals bench-growth

demo: $(READY)
	$(BIN)/tagledger demo
	$(BIN)/tagledger report --out tagledger-report.html

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/static_checks.py

bench: $(READY)
	for each in commands.py fits.py movement_fits.py year_classes.py open_populations.py state_models.py sampled_stocks.py "scale.py sqlite" "scale.py postgresql" report.py history.py capture_log.py comparing_rows.py variants.py "growth.py --publish" cluster.py; do \
		OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python benchmarks/$$each || exit 1; done
	$(MAKE) docs

docs: $(READY)
	$(BIN)/python tools/store_schema.py
	$(BIN)/python tools/generate_docs.py

pictures: $(READY)
	PYTHONPATH=tests $(BIN)/python tools/redraw_guide.py

site: $(READY)
	$(BIN)/mkdocs build --strict

freeze: $(READY)
	PYTHONPATH=tests $(BIN)/python tools/freeze_format.py

bench-intervals: $(READY)
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python benchmarks/interval_coverage.py

bench-growth: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/growth.py

wheel-test: $(READY)
	bash tools/try_installs.sh

oldest-test: $(READY)
	bash tools/try_installs.sh oldest

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
