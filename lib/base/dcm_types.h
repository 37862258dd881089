// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/base/ holds what every other part of the engine builds on, and uses no other folder. The only
 * state that it owns is the history of events, with the counters.
 *
 *   dcm_types       plain values, such as route keys and affinities
 *   dcm_config      the settings
 *   dcm_strategies  the table of strategies, and their properties
 *   dcm_host_api    the host's callbacks, and the values that they exchange
 *   dcm_reason      why traffic does not move
 *   dcm_event       what the engine reports
 *   dcm_history     keeps and counts those events
 *   dcm_damping     suppresses what changes too often
 *   dcm_array       growing arrays
 *   dcm_extension   one part's private state, kept with another part's objects
 *   dcm_random      repeatable random numbers
 */
#ifndef DCM_TYPES_H
#define DCM_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Times are milliseconds on the host's monotonic clock; the engine reads no clock itself. */
#define DCM_NEVER UINT64_MAX

#define DCM_NAME_SIZE	256
#define DCM_IFNAME_SIZE 64
#define DCM_ALGORITHMS	256
#define DCM_FLEX_FIRST	128

/* The most first hops that a primary route or a detour may have. */
#define DCM_MAX_HOPS 64

#define DCM_MIN(a, b) ((a) < (b) ? (a) : (b))
#define DCM_MAX(a, b) ((a) > (b) ? (a) : (b))

/* A route is a prefix in one algorithm. Keys are compared as bytes, so zero unused ones. */
struct dcm_route_key {
	uint8_t algorithm;
	uint8_t ip_version; /* 4 or 6 */
	uint8_t address[16];
	uint8_t length;
};

/* A next hop. A port is a local interface, and its id is any number but 0 that the host chooses. */
struct dcm_hop {
	uint32_t port;
	uint64_t neighbor;
};

/* An extended administrative group (RFC 7308). */
#define DCM_AFFINITY_BITS  1024
#define DCM_AFFINITY_WORDS (DCM_AFFINITY_BITS / 32)

struct dcm_affinity {
	uint32_t words[DCM_AFFINITY_WORDS];
};

struct dcm_algorithm_set {
	uint32_t words[DCM_ALGORITHMS / 32];
};

/* False for a bit outside the group, such as DCM_BIT_UNSET. */
static inline bool dcm_affinity_has(const struct dcm_affinity *affinity, int bit)
{
	return bit >= 0 && bit < DCM_AFFINITY_BITS && (affinity->words[bit / 32] >> (bit % 32) & 1);
}

static inline void dcm_affinity_add(struct dcm_affinity *affinity, int bit)
{
	if (bit >= 0 && bit < DCM_AFFINITY_BITS)
		affinity->words[bit / 32] |= 1U << (bit % 32);
}

static inline bool dcm_algorithm_has(const struct dcm_algorithm_set *set, uint8_t algorithm)
{
	return set->words[algorithm / 32] >> (algorithm % 32) & 1;
}

static inline void dcm_algorithm_add(struct dcm_algorithm_set *set, uint8_t algorithm)
{
	set->words[algorithm / 32] |= 1U << (algorithm % 32);
}

/* Folds a value into a signature, with the SplitMix64 finaliser. */
static inline uint64_t dcm_mix(uint64_t signature, uint64_t value)
{
	uint64_t x = signature * 0xff51afd7ed558ccdULL + value + 0x9e3779b97f4a7c15ULL;

	x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
	return x ^ (x >> 31);
}

static inline int dcm_compare(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}

/* Copies as much of a name as fits, and terminates it. NULL is the empty name. */
static inline void dcm_name_copy(char *to, size_t size, const char *name)
{
	size_t length = name ? strlen(name) : 0;

	length = DCM_MIN(length, size - 1);
	if (length)
		memcpy(to, name, length);
	to[length] = '\0';
}

#endif /* DCM_TYPES_H */
