# make demo [SOURCE=a.pcd TARGET=b.pcd], make test, make lint. Each first sets up whatever it needs in .venv.
# Without a sourced ROS 2 that is Jazzy, or Kilted with ROS=kilted.

VENV ?= .venv
RUN := VENV="$(VENV)" scripts/in_venv.sh

.PHONY: demo test fuzz lint setup sanitize arm clean

demo: setup
	@mkdir -p out
	@$(RUN) pmc-registration demo --report out/demo.html $(if $(SOURCE),"$(SOURCE)") $(if $(TARGET),"$(TARGET)")

test: export PMC_WERROR = 1
test: export PMC_FOR_TESTS = 1
# The workers fill the cores, so threads that BLAS leaves spinning would only slow them.
test: export OPENBLAS_NUM_THREADS = 1
# The tests start hundreds of processes, each of which would otherwise compile the package again.
test: export PYTHONDONTWRITEBYTECODE =
# One worker more than CI has cores, since the tests of the nodes mostly wait.
test: lint
	$(RUN) python -m pytest -n 3 --dist loadfile $(ARGS)

fuzz: setup
	PMC_FUZZ=50 $(RUN) python -m pytest -n 2 -k fuzzed

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	find src_cpp -name '*.[ch]pp' -print0 | $(RUN) xargs -0 clang-format --dry-run --Werror

setup:
	@VENV="$(VENV)" scripts/setup.sh

sanitize: setup
	$(RUN) scripts/sanitize.sh

arm:
	scripts/check_arm.sh

clean:
	rm -rf "$(VENV)" build dist *.egg-info pmc_registration/*.so
