// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Growing arrays in FRR's memory accounting.
 */
#ifndef IGP_DCM_CORE_ARRAY_H
#define IGP_DCM_CORE_ARRAY_H

#include "igp_dcm/core/instance.h"
#include "lib/base/dcm_array.h"

/*
 * Appends a value to an array that started as NULL, with a count of 0. As with dcm_array_grow(),
 * the capacity is the count rounded up to a power of two. Free it with XFREE().
 */
#define IGP_DCM_APPEND(mtype, array, count, value)                                                 \
	do {                                                                                       \
		if (!((count) & ((count) - 1)))                                                    \
			(array) = XREALLOC(mtype, array,                                           \
					   ((count) ? 2 * (count) : 1) * sizeof(*(array)));        \
		(array)[(count)++] = (value);                                                      \
	} while (0)

#endif /* IGP_DCM_CORE_ARRAY_H */
