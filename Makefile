PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test test-slow

demo: .venv/run
	$(BIN)/nlpmiom solve nlpmiom/files/templates/paper.toml -o plan.json -o plan.png

test: .venv/test
	$(BIN)/python -m compileall -q nlpmiom
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: .venv/test
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

.venv/run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/test: .venv/run
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@
