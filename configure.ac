dnl SPDX-License-Identifier: GPL-2.0-or-later
AC_PREREQ([2.71])
AC_INIT([frr-dcm], [0.1.0])
AC_CONFIG_SRCDIR([dcmlab])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects -Wall -Wno-portability])
AM_SILENT_RULES([yes])

dnl There is no config header: the modules include FRR's config.h, and must not shadow it.
AC_PROG_CC
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG

AC_ARG_WITH([frr],
  [AS_HELP_STRING([--with-frr=DIR],
    [build the modules against the patched FRR source in DIR])], [], [with_frr=no])
AC_ARG_WITH([frr-build],
  [AS_HELP_STRING([--with-frr-build=DIR],
    [where that FRR was built, if not in its source])], [], [with_frr_build=$with_frr])
AC_ARG_ENABLE([sim],
  [AS_HELP_STRING([--disable-sim], [do not build dcm-sim])], [], [enable_sim=yes])
AC_ARG_ENABLE([tests],
  [AS_HELP_STRING([--disable-tests], [do not build unit tests])], [], [enable_tests=yes])
AC_ARG_ENABLE([lab],
  [AS_HELP_STRING([--enable-lab], [build the tools that the topotests and the demo use])])
AC_ARG_ENABLE([sanitizers],
  [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AC_ARG_ENABLE([werror],
  [AS_HELP_STRING([--enable-werror], [make warnings errors])])

WARN_CFLAGS="-Wall -Wextra -Wformat=2 -Wmissing-prototypes -Wstrict-prototypes -Wwrite-strings"
WARN_CFLAGS="$WARN_CFLAGS -Wno-unused-parameter -Wno-missing-field-initializers"
AS_IF([test "$enable_werror" = yes], [WARN_CFLAGS="$WARN_CFLAGS -Werror"])
AC_SUBST([WARN_CFLAGS])

AS_IF([test "$enable_sanitizers" = yes],
  [SAN_FLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"])
AC_SUBST([SAN_FLAGS])

AS_IF([test "$with_frr" != no], [
  for file in "$with_frr/isisd/isisd.h" "$with_frr_build/config.h" "$with_frr_build/lib/clippy"; do
    AS_IF([test ! -e "$file"],
      [AC_MSG_ERROR([$file is missing: --with-frr needs a patched and built FRR source tree])])
  done
  AC_SUBST([FRR_SRCDIR], [$(cd "$with_frr" && pwd)])
  AC_SUBST([FRR_BUILDDIR], [$(cd "$with_frr_build" && pwd)])
  AC_PATH_PROG([PYTHON], [python3])
  PKG_CHECK_MODULES([LIBYANG], [libyang])
  PKG_CHECK_MODULES([MNL], [libmnl])
  PKG_CHECK_MODULES([LUA], [lua5.3], [], [:])
])
AS_IF([test "$with_frr" != no || test "$enable_sim" = yes],
  [PKG_CHECK_MODULES([JSON_C], [json-c])])
dnl Debian's highs.pc has the right prefix, but the folders of the machine that built it.
PKG_CHECK_VAR([HIGHS_PREFIX], [highs], [prefix], [],
  [AC_MSG_ERROR([the engine needs HiGHS (libhighs-dev)])])
AC_SUBST([HIGHS_CFLAGS], ["-isystem $HIGHS_PREFIX/include/highs"])
AC_SUBST([HIGHS_LIBS], ["-L$HIGHS_PREFIX/lib -lhighs"])
AS_IF([test "$enable_tests" = yes], [PKG_CHECK_MODULES([CMOCKA], [cmocka])])

AM_CONDITIONAL([HAVE_FRR], [test "$with_frr" != no])
AM_CONDITIONAL([BUILD_SIM], [test "$enable_sim" = yes])
AM_CONDITIONAL([BUILD_TESTS], [test "$enable_tests" = yes])
AM_CONDITIONAL([BUILD_LAB], [test "$enable_lab" = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
