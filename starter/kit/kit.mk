# The targets that need the checker. The student's Makefile includes this file.

ifneq ($(shell uname -s),Linux)
$(error This assignment needs Linux. On Windows use WSL, and on macOS a \
container: see "Getting started" in ASSIGNMENT.md)
endif

CHECKER = sh ./mallockit
POLICY_OPTION = $(if $(POLICY),--policy $(POLICY))
QUICK_OPTION = $(if $(filter-out 0,$(QUICK)),--quick)
MAKEFLAGS += --no-print-directory

.PHONY: help setup check grade report pdf zip

help:
	@echo "make          build libmymalloc.so"
	@echo "make setup    get the checker's libraries (VENV=1: never as root)"
	@echo "make test     run the examples in my_malloc_test.cc"
	@echo "make check    run the checks (POLICY=ff or bf; ALL=1: explain all)"
	@echo "make grade    the checks and the workloads (QUICK=1: short runs)"
	@echo "make report   the same, into report/ (QUICK=1: short runs)"
	@echo "make pdf      put your latest words into the PDF; runs nothing"
	@echo "make zip      make handin.zip, and grade it"
	@echo "make clean    remove what was built; keeps report/ and handin.zip"

setup:
	@command -v python3 >/dev/null || { echo "Install python3 first." >&2; exit 2; }
	@python3 .mallockit/get_libraries.py $(if $(filter-out 0,$(VENV)),--venv)

check:
	@$(CHECKER) check . --out failures $(POLICY_OPTION) $(if $(filter-out 0,$(ALL)),--all)

grade:
	@$(CHECKER) grade . $(POLICY_OPTION) $(QUICK_OPTION)

# Status 1 means that the allocator has a fault; the report is still written.
report:
	@$(CHECKER) report . --out report $(POLICY_OPTION) $(QUICK_OPTION) || test $$? = 1

pdf:
	@test -f report/result.json || { echo "Run make report first." >&2; exit 2; }
	@$(CHECKER) report report/result.json --out report || test $$? = 1

zip: $(if $(wildcard report/result.json),pdf)
	@python3 .mallockit/pack.py handin.zip
	@$(CHECKER) grade handin.zip --quick $(POLICY_OPTION); status=$$?; echo; \
	case $$status in \
	0) echo "handin.zip passes the checks. Hand in that file.";; \
	1) echo "handin.zip is made, but it loses the points shown above.";; \
	*) echo "handin.zip is made, but it could not be checked.";; \
	esac; exit $$status

# The program that `make check` saved for a failure: make failures/ff-merge
failures/%: failures/%.c libmymalloc.so
	$(CC) -g -I. -o $@ $< -L. -lmymalloc -Wl,-rpath,'$$ORIGIN/..'

clean::
	rm -rf failures
	@$(MAKE) -C alloc_policy_tests clean
