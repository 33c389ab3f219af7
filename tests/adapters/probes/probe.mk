probe: $(dir $(lastword $(MAKEFILE_LIST)))probe.c libasktell.a
	$(CC) -std=c11 $(WARNINGS) -I$(SOURCE) $(CFLAGS) $^ $(LIBRARIES) -o $@
