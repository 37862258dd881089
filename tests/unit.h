// SPDX-License-Identifier: GPL-2.0-or-later
/* cmocka, with the headers that it needs first. */
#ifndef TESTS_UNIT_H
#define TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline void check_between(double value, double low, double high, const char *text,
				 const char *file, int line)
{
	if (value >= low && value <= high)
		return;
	print_error("%s is %g, not from %g to %g\n", text, value, low, high);
	_fail(file, line);
}

/* Unlike assert_in_range(), for fractions too. */
#define assert_between(value, low, high)                                                           \
	check_between((double)(value), (double)(low), (double)(high), #value, __FILE__, __LINE__)
#define assert_near(value, expected, margin)                                                       \
	assert_between(value, (double)(expected) - (margin), (double)(expected) + (margin))

#endif /* TESTS_UNIT_H */
