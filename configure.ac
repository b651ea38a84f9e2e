AC_PREREQ([2.69])
AC_INIT([secvc], [1.0.0])
AC_CONFIG_SRCDIR([include/secvc.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
: "${AR_FLAGS=cr}"
AM_PROG_AR
LT_INIT([disable-static])
PKG_INSTALLDIR

PKG_CHECK_MODULES([LIB], [libgit2 >= 1.5 libzstd libxxhash libisal libcrypto libdeflate zlib expat])
dnl Only its headers: libcurl is loaded when a node needs it, which keeps start-up short.
PKG_CHECK_MODULES([CURL], [libcurl])
PKG_CHECK_MODULES([JANSSON], [jansson])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([make check needs cmocka])])
AC_SEARCH_LIBS([dlopen], [dl])

AC_CONFIG_FILES([Makefile secvc.pc])
AC_OUTPUT
