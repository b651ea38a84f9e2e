ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I$(srcdir)/include -I$(srcdir)/lib \
	$(LIB_CFLAGS) $(CURL_CFLAGS) $(JANSSON_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -Wformat=2 -Wvla

noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(LIB_LIBS) -lm
LDADD = libcore.la $(CMOCKA_LIBS)
bin_PROGRAMS =
check_PROGRAMS =
EXTRA_DIST =

include lib/sources.am
include cmd/sources.am
include t/sources.am
