# `make` builds libmymalloc.so, and `make test` runs the examples. The grader
# builds with this file too, so `all` must need nothing but your own files.

# If you add source files, list their objects here.
OBJECTS = my_malloc.o

# For a debugger: make clean all OPT=-O0
OPT = -O2
CFLAGS = -std=gnu11 $(OPT) -g -Wall -Wextra
CXXFLAGS = -std=c++20 $(OPT) -g -Wall -Wextra
HEADERS = $(wildcard *.h *.hpp)
LINKER = $(if $(wildcard $(OBJECTS:.o=.cc)),$(CXX),$(CC))

.PHONY: all test clean

all: libmymalloc.so

libmymalloc.so: $(OBJECTS)
	$(LINKER) -shared -o $@ $^

%.o: %.c $(HEADERS) Makefile
	$(CC) $(CFLAGS) -fPIC -c -o $@ $<

%.o: %.cc $(HEADERS) Makefile
	$(CXX) $(CXXFLAGS) -fPIC -c -o $@ $<

test: my_malloc_test
	@./my_malloc_test

my_malloc_test: my_malloc_test.o test_main.o libmymalloc.so
	$(CXX) -o $@ my_malloc_test.o test_main.o -L. -lmymalloc -Wl,-rpath,'$$ORIGIN'

my_malloc_test.o: $(HEADERS)
my_malloc_test.o test_main.o: %.o: %.cc
	$(CXX) -std=c++20 -g -Wall -Wextra -isystem .mallockit/include -c -o $@ $<

clean::
	rm -f $(OBJECTS) libmymalloc.so my_malloc_test my_malloc_test.o test_main.o

ifneq ($(wildcard .mallockit/kit.mk),)
include .mallockit/kit.mk
else
.PHONY: help setup check grade report pdf zip
help setup check grade report pdf zip:
	@echo "make $@ needs the handout's hidden folder .mallockit; copy it here." >&2
	@exit 2
endif
