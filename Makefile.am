ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I$(srcdir)/include -I$(srcdir)/lib \
	$(LIB_CFLAGS) $(CURL_CFLAGS) $(JANSSON_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fno-semantic-interposition -Wall -Wextra -Wconversion -Wshadow \
	-Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla $(EXTRA_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed

# The programs hold their own copy of the library: they start sooner, and run from anywhere.
noinst_LTLIBRARIES = libcore.la libcli.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(LIB_LIBS) -lm
libcli_la_SOURCES =

lib_LTLIBRARIES = libsecvc.la
libsecvc_la_SOURCES =
libsecvc_la_LIBADD = libcore.la
libsecvc_la_LDFLAGS = $(AM_LDFLAGS) -version-info 1:0:0 -no-undefined \
	-Wl,--version-script=$(srcdir)/lib/libsecvc.map
EXTRA_libsecvc_la_DEPENDENCIES = lib/libsecvc.map

include_HEADERS = include/secvc.h
pkginclude_HEADERS = include/secvc/analysis.h include/secvc/base.h include/secvc/care.h \
	include/secvc/history.h include/secvc/store.h include/secvc/transfer.h \
	include/secvc/workspace.h
pkgconfig_DATA = secvc.pc

dist_man_MANS = docs/secvc.1 docs/secvc-format.5
completiondir = $(datadir)/bash-completion/completions
completion_DATA = completion/secvc

bin_PROGRAMS = secvc
secvc_SOURCES =
secvc_LDADD = libcli.la libcore.la $(JANSSON_LIBS)

# Test programs. Those in t/unit/ are run; the others are tools for the tests.
check_PROGRAMS =
LDADD = libcore.la $(CMOCKA_LIBS)

EXTRA_DIST = bootstrap .clang-format .clang-tidy .shellcheckrc debian/changelog debian/control \
	debian/rules debian/source/format

include lib/sources.am
include cmd/sources.am
include t/sources.am
include t/faults/sources.am

# `make check T='t0001-* delta'` runs only some.
check-local:
	@SECVC_BUILD='$(abs_builddir)' UNIT_TESTS='$(check_PROGRAMS)' $(srcdir)/t/run '$(T)'

installcheck-local:
	PATH='$(DESTDIR)$(bindir)':"$$PATH" $(srcdir)/examples/demo

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(docdir)'
	$(INSTALL_DATA) $(srcdir)/docs/*.md $(srcdir)/docs/*.svg $(srcdir)/examples/*.c \
		'$(DESTDIR)$(docdir)'

uninstall-local:
	for file in $(srcdir)/docs/*.md $(srcdir)/docs/*.svg $(srcdir)/examples/*.c; do \
		rm -f '$(DESTDIR)$(docdir)'/"$${file##*/}"; \
	done

clean-local:
	rm -rf t/results

# Headers, tests and pages need no listing: all of these directories goes into the tarball.
dist-hook:
	cd $(srcdir) && find *.md .ci cmd completion docs examples lib t \
		\( -name .deps -o -name .libs -o -name __pycache__ -o -path t/results \) -prune -o \
		! -type d ! -name '*.o' ! -name '*.lo' ! -name .dirstamp ! -name '*~' -print0 | \
		tar -cf - --null -T - | tar -xf - -C '$(abs_top_builddir)/$(distdir)'
	cd $(distdir) && rm -f $(check_PROGRAMS)
