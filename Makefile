# `make help` lists the targets. Each installs what it needs into .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
# Every campaign keeps its runs under out/ and resumes: see docs/campaigns.md.
KEPT = $(if $(REUSE),--reuse) $(if $(AGAIN),--again)
SPREAD = $(if $(JOBS),--jobs $(JOBS)) $(if $(SCHEDULER),--scheduler '$(SCHEDULER)')

.DEFAULT_GOAL := help

.PHONY: help
help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "  make %-16s%s\n", $$1, $$2}' $(MAKEFILE_LIST)

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "taus needs Python 3.11 or later: set PYTHON")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[dev]'
	touch $@

.PHONY: setup
setup: $(READY) ## Install taus and its tools into .venv

.PHONY: demo
demo: $(READY) ## Simulate the scenario `paper` on the Verilog, check it against the model, report the range
	$(BIN)/taus compare paper
	$(BIN)/taus sim paper --out out/demo

.PHONY: test
test: $(READY) ## Run the tests, the cocotb benches and the quick proofs among them (WITHOUT=formal or bench)
	$(BIN)/pytest --numprocesses auto --dist worksteal -m 'not slow and not extended$(if $(WITHOUT), and not $(WITHOUT))'

.PHONY: test-extended
test-extended: $(READY) ## Run the longer tests that `make test` leaves out: simulated passes, campaigns and the manual's commands
	$(BIN)/pytest --numprocesses auto --dist worksteal -m 'extended and not slow'

.PHONY: sim
sim: $(READY) ## Run the cocotb benches (BENCH=name for some, WAVES=1 for waveforms in out/waves, SEED=n)
	TAUS_WAVES=$(if $(WAVES),out/waves) TAUS_SEED=$(SEED) \
	$(BIN)/pytest --numprocesses auto --dist worksteal -m 'bench and not slow' -k '$(BENCH)'

.PHONY: icarus
icarus: $(READY) ## Run the blocks' benches under Icarus Verilog, which sees X after reset
	TAUS_SIMULATOR=icarus $(BIN)/pytest --numprocesses auto verif/tests/gateware/test_benches.py::test_bench

.PHONY: formal
formal: $(READY) ## Run every proof, with its covers and planted faults
	$(BIN)/pytest --numprocesses auto --dist worksteal -m formal

.PHONY: release
release: $(READY) ## Check compatibility with each release, with every recorded pass whole on the Verilog
	$(BIN)/pytest --numprocesses auto --dist worksteal verif/tests/release

.PHONY: counts
counts: $(READY) ## Run every bench, proof and released pass, and count those that pass
	$(BIN)/pytest --numprocesses auto --dist worksteal -m counted

.PHONY: figures
figures: $(READY) ## Run the tests that measure figures for the docs, and print their tables
	$(BIN)/pytest --capture no -m figures

.PHONY: mutate
mutate: $(READY) ## Plant faults in the gateware and the control program, and count those caught (SEED=n, FAULTS=n)
	$(BIN)/python -m taus_verif.mutation.faults --seed $(or $(SEED),1) $(if $(FAULTS),--faults $(FAULTS)) $(KEPT) $(SPREAD)

.PHONY: coverage
coverage: $(READY) ## Count the lines of Verilog, and the control program's instructions and branches, that the benches run
	$(BIN)/python -m taus_verif.mutation.coverage $(KEPT) $(SPREAD)

.PHONY: lint
lint: $(READY) ## Check style, types and the layers of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

.PHONY: bias
bias: $(READY) ## Measure range bias over motion, rates and codings (ENGINE=rtl for the Verilog, MODE=name for one mode)
	$(BIN)/python -m taus_verif.campaigns.bias --engine $(or $(ENGINE),model) $(if $(MODE),--mode $(MODE)) $(KEPT) $(SPREAD)

.PHONY: whole-passes
whole-passes: $(READY) ## Run built-in scenarios from end to end: Verilog against model, jitter and memory
	$(BIN)/python -m taus_verif.campaigns.whole_passes $(KEPT) $(SPREAD)

.PHONY: sigma
sigma: $(READY) ## Compare each range's error with its own σ, whichever link rules the noise
	$(BIN)/python -m taus_verif.campaigns.sigma $(KEPT) $(SPREAD)

.PHONY: normal-points
normal-points: $(READY) ## Measure normal points of 100 s at the paper's point (CASE=name for one, PASSES=n for fewer or more)
	$(BIN)/python -m taus_verif.campaigns.normal_points.campaign $(foreach case,$(CASE),--case $(case)) $(if $(PASSES),--passes $(PASSES)) $(KEPT) $(SPREAD)

.PHONY: commands
commands: $(READY) ## Measure the command receiver: loss, lock, frames and jitter (CASE=name for one)
	$(BIN)/python -m taus_verif.campaigns.commands.campaign $(foreach case,$(CASE),--case $(case)) $(KEPT) $(SPREAD)

.PHONY: real-world
real-world: $(READY) ## Start cold behind a real radio and under a real station, 20 times a case (CASE=name for one)
	$(BIN)/python -m taus_verif.campaigns.real_world.campaign $(foreach case,$(CASE),--case $(case)) $(KEPT) $(SPREAD)

.PHONY: ground
ground: $(READY) ## Measure the ground station: speed, ten minutes of noise, jitter and decoder loss
	$(BIN)/python -m taus_verif.campaigns.ground $(KEPT)
	$(BIN)/pytest -m slow -s verif/tests/ground

.PHONY: codes
codes: $(READY) ## Measure the whole receiver's loss under turbo and LDPC codes (CASE=name, CODING=name, FRAMES=n)
	$(BIN)/python -m taus_verif.campaigns.codes.loss $(foreach case,$(CASE),--case $(case)) $(foreach coding,$(CODING),--coding $(coding)) $(if $(FRAMES),--frames $(FRAMES)) $(KEPT) $(SPREAD)

.PHONY: turbo
turbo: $(READY) ## Decode the Verilog's turbo frames with IT++, and time it beside taus (needs libitpp-dev)
	$(BIN)/python -m taus_verif.campaigns.codes.turbo $(KEPT)

.PHONY: downlink
downlink: $(READY) ## Measure the scenario `deep`, and the filtered downlink's timing and bias (CASE=name for one)
	$(BIN)/python -m taus_verif.campaigns.downlink.campaign $(foreach case,$(CASE),--case $(case)) $(KEPT) $(SPREAD)

.PHONY: figure-3
figure-3: $(READY) ## Draw the paper's figure 3 for a deep-space downlink, in out/figure-3
	$(BIN)/python -m taus.report.paper.deep $(KEPT) $(SPREAD)

.PHONY: navigation
navigation: $(READY) ## Install Orekit and nyx, and check the geometry and the TDM against them (needs Java)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[navigation]'
	$(BIN)/pytest --capture no -m slow verif/tests/navigation

.PHONY: yamcs
yamcs: $(READY) ## Install Yamcs for a test, and send 50 commands from it through the Verilog (needs Java and Linux)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[yamcs]'
	$(BIN)/pytest --capture no -m slow verif/tests/commands/test_yamcs.py

.PHONY: litex
litex: $(READY) ## Install LiteX and a RISC-V compiler, and test the SoC of examples/litex in simulation
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[litex]'
	$(BIN)/pytest --capture no -m slow verif/tests/gateware/test_litex.py

.PHONY: register-docs
register-docs: $(READY) ## Renew the tables in docs/registers.md
	$(BIN)/python -m taus.export.registers docs/registers.md

.PHONY: scenario-docs
scenario-docs: $(READY) ## Renew the tables of keys in docs/scenarios.md
	$(BIN)/python -m taus_models.scenario.reference docs/scenarios.md

.PHONY: paper
paper: $(READY) ## Reproduce the paper by simulation, in out/paper (QUICK=1 for a first look)
	$(BIN)/taus paper --markdown $(if $(QUICK),--quick) --out out/paper $(KEPT) $(SPREAD)

.PHONY: bench
bench: $(READY) ## Measure every simulator's speed, and their ratios; it needs a quiet machine (AGAIN=1 to repeat)
	$(BIN)/python -m taus_verif.campaigns.speed $(KEPT)

.PHONY: speedup
speedup: $(READY) ## Time the closed link on the Verilog beside that of the first release (RELEASE=commit for another)
	$(BIN)/python -m taus_verif.campaigns.speedup $(if $(RELEASE),--release '$(RELEASE)') $(KEPT)

.PHONY: evidence
evidence: $(READY) ## Run every campaign on this commit, and renew the docs' figures; it resumes (ONLY='sigma bias' for some)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[litex,navigation,yamcs]'
	$(BIN)/python -m taus_verif.evidence $(ONLY)

.PHONY: bitstream
bitstream: $(READY) ## Build the default bitstreams for iCEBreaker and ULX3S; fails if timing fails
	$(BIN)/taus build --board icebreaker --out out/icebreaker
	$(BIN)/taus build --board ulx3s --out out/ulx3s

.PHONY: netlist
netlist: $(READY) ## Run each family's synthesized netlist against the golden model
	$(BIN)/pytest --capture no -m slow verif/tests/board/test_netlist.py

.PHONY: core-area
core-area: $(READY) ## Place and route the core alone on an iCE40 UP5K; fails above 85 % of its cells
	$(BIN)/python -m taus_verif.campaigns.core_area $(KEPT) $(SPREAD)

.PHONY: xilinx-area
xilinx-area: $(READY) ## Synthesize the core for Xilinx 7-series with Yosys, and count its cells (CORE=name for one)
	$(BIN)/python -m taus_verif.campaigns.xilinx_area $(foreach core,$(CORE),--core $(core)) $(KEPT) $(SPREAD)

.PHONY: area
area: $(READY) ## Build every board and option, and renew the table in docs/boards.md (ROWS='ulx3s*' for some)
	$(BIN)/python -m taus_verif.campaigns.area docs/boards.md $(foreach row,$(ROWS),--rows '$(row)') $(KEPT) $(SPREAD)

.PHONY: faults
faults: $(READY) ## Simulate 1,008 faults drawn at random, on links drawn at random (about 40 minutes; COMMANDS=1, DEEP=1 or EXTERNAL=1 for other links)
	$(BIN)/python -m taus_verif.faults.campaign $(if $(COMMANDS),--commands) $(if $(DEEP),--deep) $(if $(EXTERNAL),--external) $(KEPT) $(SPREAD)

.PHONY: recovery
recovery: $(READY) ## Time the recovery from a list of faults at three signal levels (about 15 minutes)
	$(BIN)/python -m taus_verif.faults.recovery $(KEPT) $(SPREAD)

.PHONY: upsets
upsets: $(READY) ## Flip 600 flip-flops and memory bits that the running Verilog uses (about 50 minutes)
	$(BIN)/python -m taus_verif.faults.upsets $(KEPT) $(SPREAD)

.PHONY: install-check
install-check: ## Install the last commit outside the checkout, from a wheel and a git URL, and use it
	.ci/install
