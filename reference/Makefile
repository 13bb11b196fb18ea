CXXFLAGS = -std=c++20 -O2 -Wall -Wextra -fPIC -fno-exceptions \
	-fvisibility-inlines-hidden

all: libmymalloc.so

# Linking with the C driver leaves out the C++ library, which is not used.
libmymalloc.so: my_malloc.o
	$(CC) -shared -o $@ $<

my_malloc.o: my_malloc.cc $(wildcard *.h)
	$(CXX) $(CXXFLAGS) -c -o $@ $<

clean:
	rm -f my_malloc.o libmymalloc.so

.PHONY: all clean
