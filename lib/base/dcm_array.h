// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Arrays on the heap. A growing array has room for the next power of two of elements, so its owner
 * stores only its length.
 */
#ifndef DCM_ARRAY_H
#define DCM_ARRAY_H

#include <stdlib.h>
#include <string.h>

/* Loops over an array, which may be NULL if it is empty. `item` points to each element in turn. */
#define DCM_EACH(array, count, item)                                                               \
	for (__typeof__(*(array)) *item = (array); (item) && (item) < (array) + (count); (item)++)

/* Returns a zeroed array. NULL always means that memory ran out, even if `count` is 0. */
static inline void *dcm_array_new(size_t count, size_t size)
{
	return calloc(count ? count : 1, size);
}

static inline void *dcm_array_copy(const void *array, size_t count, size_t size)
{
	void *copy = dcm_array_new(count, size);

	if (copy && count)
		memcpy(copy, array, count * size);
	return copy;
}

/*
 * Returns the array with room for one more element. It returns NULL when out of memory, and the old
 * array is then still valid. The array must have been built from NULL by this function alone.
 */
static inline void *dcm_array_grow(void *array, size_t count, size_t size)
{
	if (count & (count - 1))
		return array;
	return reallocarray(array, count ? 2 * count : 1, size);
}

/* qsort() and bsearch() that accept the NULL of an empty array. */
static inline void dcm_array_sort(void *array, size_t count, size_t size,
				  int (*compare)(const void *, const void *))
{
	if (count > 1)
		qsort(array, count, size, compare);
}

static inline void *dcm_array_find(const void *key, const void *array, size_t count, size_t size,
				   int (*compare)(const void *, const void *))
{
	return count ? bsearch(key, array, count, size, compare) : NULL;
}

#endif /* DCM_ARRAY_H */
