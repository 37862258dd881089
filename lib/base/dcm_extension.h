// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An extension is private state that one part of the engine keeps with each object of another part.
 * For example, a strategy keeps its paths with each destination of the routing table.
 *
 * The object's owner gives each object one block of memory, which starts as zeroes. Each extension
 * has its own place in that block, and only the part that added it knows its type. Every extension
 * must be added before the first object is made.
 */
#ifndef DCM_EXTENSION_H
#define DCM_EXTENSION_H

#include <stdalign.h>
#include <stddef.h>
#include <stdint.h>

struct dcm_extension {
	size_t offset;
	void (*fini)(void *state); /* frees what the state points to; may be NULL */
	const struct dcm_extension *next;
};

/* All the extensions of one kind of object. */
struct dcm_extensions {
	const struct dcm_extension *first; /* of those that have a fini() */
	size_t size;			   /* of each object's block */
};

/* The caller keeps `extension` at the same address for as long as any object exists. */
static inline void dcm_extensions_add(struct dcm_extensions *all, struct dcm_extension *extension,
				      size_t size, void (*fini)(void *state))
{
	*extension = (struct dcm_extension){ all->size, fini, all->first };
	if (fini)
		all->first = extension;
	all->size += (size + alignof(uint64_t) - 1) / alignof(uint64_t) * alignof(uint64_t);
}

static inline void *dcm_extension_get(const struct dcm_extension *extension, char *block)
{
	return block + extension->offset;
}

/* The owner calls this before it frees an object's block. */
static inline void dcm_extensions_fini(const struct dcm_extensions *all, char *block)
{
	for (const struct dcm_extension *one = all->first; one; one = one->next)
		one->fini(dcm_extension_get(one, block));
}

#endif /* DCM_EXTENSION_H */
