# Every target sets up what it needs in .venv. Choose an interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# make test EXTRAS=fit also installs JAX, and so runs the tests of the fit.
comma := ,
DEV_EXTRAS := dev$(if $(EXTRAS),$(comma)$(EXTRAS))

.PHONY: demo firmware test lint bench accuracy clean

demo: $(VENV)/.installed
	@$(BIN)/holter demo

# make firmware [RECORD=mitdb/202] [TARGET=rv32imc] [LIBRARY=c] [FLAGS='--lead V1']
firmware: $(VENV)/.installed
	@$(BIN)/python -m firmware_sim.chip $(if $(RECORD),"$(RECORD)") $(if $(TARGET),--target "$(TARGET)") \
	  $(if $(LIBRARY),--library "$(LIBRARY)") $(FLAGS)

test: $(VENV)/.installed-$(DEV_EXTRAS)
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/.installed-$(DEV_EXTRAS) node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent lint

# make bench [RECORD=mitdb/100] [DATA=mitdb] [BASELINE=checkout] [FLAGS=--quick]
bench: $(VENV)/.installed-bench
	@$(BIN)/python -m bench $(if $(RECORD),--record "$(RECORD)") $(if $(DATA),--data "$(DATA)") \
	  $(if $(BASELINE),--baseline "$(BASELINE)") $(FLAGS)

# make accuracy [DATA=folder] [MODEL=fused.json] [FLAGS=--print]; DATA defaults to $HOLTER_DATA.
accuracy: $(VENV)/.installed
	@$(BIN)/python -m bench.accuracy \
	  "$(or $(DATA),$(HOLTER_DATA),$(error Name the folder of docs/data.md: make accuracy DATA=folder))" \
	  $(if $(MODEL),--model "$(MODEL)") $(FLAGS)

clean:
	rm -rf .venv node_modules build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

node_modules/.package-lock.json: package.json package-lock.json
	@command -v npm >/dev/null || { \
	  echo "The page's linters need Node.js and npm. On Debian or Ubuntu: apt install npm" >&2; exit 1; }
	npm ci --no-audit --no-fund

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "holter needs Python 3.11 or later, and $(PYTHON) is older or missing." \
	    "Name another, as in: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	@$(PYTHON) -m venv $(VENV) || { \
	  echo "Could not create $(VENV). On Debian or Ubuntu: apt install python3-venv" >&2; exit 1; }
	@touch $@

$(VENV)/.installed: pyproject.toml $(VENV)/.created
	@echo "Installing holter into $(VENV) (first run only)..."
	@$(PIP) --editable .
	@touch $@

$(VENV)/.installed-bench: pyproject.toml $(VENV)/.created
	@echo "Installing holter and its peers into $(VENV) (first run only)..."
	@$(PIP) --editable '.[bench]' || { \
	  echo "A peer would not install; going on without the peers." >&2; \
	  $(PIP) --editable . pytest-benchmark; }
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-$(DEV_EXTRAS): pyproject.toml $(VENV)/.created
	@echo "Installing holter and its test tools into $(VENV) (first run only)..."
	@$(PIP) --editable '.[$(DEV_EXTRAS)]'
	@touch $@ $(VENV)/.installed
