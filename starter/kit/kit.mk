# The targets that need the kit. The student's Makefile includes this file.

ifneq ($(shell uname -s),Linux)
$(error This assignment needs Linux. On Windows use WSL, and on macOS a \
container: see "Getting started" in ASSIGNMENT.md)
endif

CHECKER = sh ./mallockit
POLICY_OPTION = $(if $(POLICY),--policy $(POLICY))
QUICK_OPTION = $(if $(filter-out 0,$(QUICK)),--quick)
MAKEFLAGS += --no-print-directory

.PHONY: help setup test check debug sanitize valgrind grade report pdf zip

help:
	@echo "make           build libmymalloc.so"
	@echo "make setup     get the checker's libraries (VENV=1: never as root)"
	@echo "make test      run the examples in my_malloc_test.cc"
	@echo "make check     run the checks (POLICY=ff: one policy; ALL=1: explain all)"
	@echo "make debug     stop at the failing call in gdb (EXAMPLE=3: of that example)"
	@echo "make sanitize  run the examples under ASan and UBSan"
	@echo "make valgrind  run the examples under Valgrind"
	@echo "make grade     the checks and the workloads (QUICK=1: short runs)"
	@echo "make report    the same, into report/ (QUICK=1: a draft)"
	@echo "make pdf       put your latest words into the PDF; runs nothing"
	@echo "make zip       make handin.zip, and grade it"
	@echo "make clean     remove what was built; keeps report/ and handin.zip"

setup:
	@command -v python3 >/dev/null || { echo "Install python3 first." >&2; exit 2; }
	@python3 .mallockit/get_libraries.py $(if $(filter-out 0,$(VENV)),--venv)

# The examples.

EXAMPLES = .build/my_malloc_test.o .build/test_main.o

.build/my_malloc_test.o: my_malloc.h
$(EXAMPLES): .build/%.o: %.cc test_heap.h
	@mkdir -p $(@D)
	@echo "Compiling $<"
	@$(CXX) -std=c++20 -g -Wall -Wextra -isystem .mallockit/include -c -o $@ $<

my_malloc_test: $(EXAMPLES) $(LIBRARY)
	@$(CXX) -o $@ $(EXAMPLES) -L. -lmymalloc -Wl,-rpath,'$$ORIGIN'

test: my_malloc_test
	@./my_malloc_test

# The tools. Each has an unoptimised build of its own, in .build/.

TOOL_BUILD = $(MAKE) -s BUILD=.build/$(1) LIBRARY=.build/$(1)/libmymalloc.so
DEBUG_BUILD = $(call TOOL_BUILD,debug) OPT=-O0
# A misaligned header is reported, but costs no points, so it stops nothing.
SANITIZERS = -fsanitize=address,undefined -fno-sanitize-recover=all \
  -fsanitize-recover=alignment
NEED = command -v $(1) >/dev/null || { echo "$(1) is missing; run make setup, \
or: sudo apt-get install $(1)" >&2; exit 2; }

# On some kernels, ASan cannot start a program that is loaded at a random address.
$(BUILD)/examples: $(EXAMPLES) $(OBJECTS)
	$(CXX) $(OPT) $(if $(findstring sanitize,$(OPT)),-no-pie) -o $@ $^

$(BUILD)/%.failure: failures/%.c $(LIBRARY)
	$(CC) -g -o $@ $< -L$(BUILD) -lmymalloc -Wl,-rpath,'$$ORIGIN'

sanitize:
	@$(call TOOL_BUILD,sanitize) OPT='-O0 $(SANITIZERS)' .build/sanitize/examples
	@ASAN_OPTIONS=detect_leaks=0:print_legend=0 .build/sanitize/examples

valgrind:
	@$(call NEED,valgrind)
	@$(DEBUG_BUILD) .build/debug/examples
	@valgrind --quiet --error-exitcode=1 --exit-on-first-error=yes \
	  .build/debug/examples

GDB = gdb -q -x .mallockit/failing_call.gdb

debug:
	@$(call NEED,gdb)
ifdef EXAMPLE
	@$(DEBUG_BUILD) .build/debug/examples
	@$(GDB) --args .build/debug/examples $(EXAMPLE)
else
	@mkdir -p .build
	@$(CHECKER) check . --out failures $(POLICY_OPTION) --format json \
	  > .build/result.json || test $$? = 1
	@name=$$(python3 .mallockit/next_failure.py .build/result.json $(FAILURE)) && \
	  $(DEBUG_BUILD) .build/debug/$$name.failure && \
	  $(GDB) .build/debug/$$name.failure
endif

# The program that `make check` saved for a failure: make failures/ff-merge
failures/%: failures/%.c $(LIBRARY)
	$(CC) -g -o $@ $< -L. -lmymalloc -Wl,-rpath,'$$ORIGIN/..'

# The checker.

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

clean::
	rm -rf failures my_malloc_test reproduce
	@$(MAKE) -C alloc_policy_tests clean
