# make                 libasktell.a
# make fortran         asktell.mod and libasktell_fortran.a
# make examples        beam-c, beam-cpp and beam-fortran; each is a target too
#
# Everything is written to the current folder: to build elsewhere, run `make -f` from there.

SOURCE := $(dir $(lastword $(MAKEFILE_LIST)))
vpath %.c $(SOURCE)
vpath %.cpp $(SOURCE)
vpath %.f90 $(SOURCE)
vpath %.h $(SOURCE)

ifeq ($(origin FC),default)
FC = gfortran
endif
CFLAGS ?= -O2
CXXFLAGS ?= -O2
FFLAGS ?= -O2
WARNINGS ?= -Wall -Wextra -pedantic

# msgpack-c changed its package name in version 6.
PACKAGES := libzmq $(shell pkg-config --exists msgpack-c && echo msgpack-c || echo msgpack)
INCLUDES := -I$(SOURCE) $(shell pkg-config --cflags $(PACKAGES))
LIBRARIES := $(shell pkg-config --libs $(PACKAGES))

libasktell.a: asktell.o
	$(AR) rcs $@ $^

libasktell_fortran.a: asktell_fortran.o asktell.o
	$(AR) rcs $@ $^

asktell.o: asktell.c asktell.h
	$(CC) -std=c11 -fPIC $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -c $< -o $@

asktell_fortran.o: asktell.f90
	$(FC) -std=f2008 -fPIC $(WARNINGS) $(FFLAGS) -c $< -o $@

beam-c: examples/beam.c libasktell.a
	$(CC) -std=c11 $(WARNINGS) -I$(SOURCE) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

beam-cpp: examples/beam.cpp libasktell.a
	$(CXX) -std=c++17 $(WARNINGS) -I$(SOURCE) $(CXXFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

beam-fortran: examples/beam.f90 libasktell_fortran.a
	$(FC) -std=f2008 $(WARNINGS) -I. $(FFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

fortran: libasktell_fortran.a

examples: beam-c beam-cpp beam-fortran

clean:
	$(RM) asktell.o asktell_fortran.o asktell.mod libasktell.a libasktell_fortran.a
	$(RM) beam-c beam-cpp beam-fortran

.PHONY: fortran examples clean
