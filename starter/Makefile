# `make` builds libmymalloc.so, and `make test` runs the examples. The grader
# builds with this file too, so `all` must need nothing but your own files.

# If you add source files, list their objects here.
OBJECTS = my_malloc.o

CFLAGS = -std=gnu11 -O2 -g -Wall -Wextra
CXXFLAGS = -std=c++20 -O2 -g -Wall -Wextra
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

# In a handout: make setup, check, grade, report, zip and help.
-include .mallockit/kit.mk
