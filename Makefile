PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
READY := .venv/.installed
OLD_MLFLOW := .venv/mlflow-3.10
# The report draws from the store, so no run needs a picture of its own.
SWEEP = $(BIN)/python run.py -m pictures=false hydra/launcher=joblib hydra.launcher.n_jobs=$(JOBS)
# Two workers fill two cores, so BLAS gets one thread. A file's tests stay together, since they share their solves.
PYTEST = OPENBLAS_NUM_THREADS=1 $(1)/pytest -n 2 --dist loadfile

.PHONY: run test test-quick test-lowest paper reproduce reference benchmark compare person verdict lint data ui

run: $(READY)
	$(BIN)/python run.py $(ARGS)

test: $(READY) $(OLD_MLFLOW)
	$(call PYTEST,$(BIN)) $(ARGS)

test-quick: $(READY)
	$(call PYTEST,$(BIN)) -m "not slow" $(ARGS)

test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^dev = /s/ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt --editable ".[dev]"
	$(call PYTEST,.venv-lowest/bin) $(ARGS)

paper reproduce: $(READY)
	$(SWEEP) experiment=$@ $(ARGS); status=$$?; $(BIN)/python report.py experiment=$@ && exit $$status

# Nothing else writes into results/reference/. PARTS may also name validation and verdict.
PARTS ?= paper benchmark ours_plus speed
reference: $(addprefix reference-,$(PARTS))

reference-paper: STUDIES = paper,table1,table2,table3,table4,dense,baselines,tuning,corrections,singles,activities,robustness
reference-validation: STUDIES = validation
reference-benchmark: STUDIES = benchmark
reference-ours_plus: STUDIES = models,animals,video,trust,unaided,ablation,video_ablation
reference-paper reference-validation reference-benchmark reference-ours_plus: reference-%: $(READY)
	$(SWEEP) experiment=$(STUDIES)
	$(BIN)/python report.py experiment=$(STUDIES) output_dir=results/reference/$(subst validation,paper,$*)

reference-speed:
	STNRSFM_REFERENCE=1 $(MAKE) benchmark

reference-verdict:
	STNRSFM_REFERENCE=1 $(MAKE) verdict

benchmark: $(READY)
	$(BIN)/python -m experiments.benchmarks.speed
	$(BIN)/python -m experiments.benchmarks.solves
	$(BIN)/python -m experiments.benchmarks.long
	$(BIN)/python -m experiments.benchmarks.files
	$(BIN)/python -m experiments.benchmarks.models
	$(BIN)/python -m experiments.benchmarks.command
	$(BIN)/python -m experiments.benchmarks.recordings
	$(BIN)/python -m experiments.benchmarks.measuring
	$(BIN)/python -m experiments.benchmarks.video

# These only print: the working tree beside the last release.
compare: $(READY)
	$(BIN)/python -m experiments.benchmarks.accuracy
	$(BIN)/python -m experiments.benchmarks.harness

person: $(READY)
	$(BIN)/python -m experiments.fitting.person

verdict: $(READY)
	$(BIN)/python -m experiments.fitting.verdict
	$(BIN)/python -m experiments.benchmarks.rearing

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

data: $(READY)
	$(BIN)/python -m stnrsfm.datasets.files

ui: $(READY)
	$(BIN)/python -m stnrsfm.harness.ui $(ARGS)

$(READY): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

# The tests migrate a store that it writes. It needs two packages that later versions do without.
$(OLD_MLFLOW): | $(READY)
	$(BIN)/pip install --quiet --no-deps --target $@ mlflow-skinny==3.10.0 importlib_metadata==8.7.0 zipp==3.23.0
