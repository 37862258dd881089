// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/route/ owns the routes: the engine's copy of the routing table, how much of each route's
 * traffic has been moved, and the way from there to the FIB. It does not choose what to move, and it
 * does not know the detours. Those belong to the strategy.
 *
 *   dcm_table       the routes, grouped into destinations
 *   dcm_member      the part of a route that leaves by one port, counted in slots
 *   dcm_offload     starts, changes and ends offloads, and commits the changes
 *   dcm_fib_queue   hands changed routes to the host, a batch at a time
 *   dcm_label_hold  how long a host delays a change to an OFA's label
 *
 * The host gives the engine all its routes after each SPF, and the table is then built anew. Routes
 * with the same next hops, exit routers and backup share a destination. Paths are computed once for
 * each destination, while filters and damping apply to each route.
 */
#ifndef DCM_TABLE_H
#define DCM_TABLE_H

#include "lib/base/dcm_array.h"
#include "lib/base/dcm_damping.h"
#include "lib/base/dcm_extension.h"
#include "lib/base/dcm_host_api.h"

struct dcm_destination {
	uint64_t key; /* stays the same from one table to the next */
	uint8_t topology;
	uint8_t algorithm;
	bool own_sid;
	uint16_t exit_count;
	uint16_t hop_count;
	const struct dcm_exit *exits;
	const struct dcm_hop *hops; /* sorted */
	struct dcm_backup backup;
	char *extensions; /* these are carried over to the next table */
};

/* What checking a route's tunnels has found: see dcm_verify_tunnel(). */
struct dcm_tunnel_check {
	uint64_t signature; /* changes whenever the encapsulation does */
	bool labels_stay;   /* labelled packets would exceed the MTU, so only IP packets move */
	bool mtu_warning;   /* a full-size IP packet would get an ICMP error */
	bool unverified;    /* no probe has shown that the tunnels deliver */

	/* Why the tunnels may keep their traffic, but must take no more until probes return. */
	enum dcm_reason freeze_reason;
};

/* The traffic that a route sends on detours. Only dcm_offload.c changes it. */
struct dcm_offload {
	uint8_t ofa;		 /* that was configured when it began */
	uint64_t path_signature; /* of the detour that it began on, if the strategy gave one */
	struct dcm_tunnel_check check;
	uint64_t stepped_ms; /* of its latest dcm_offload_step() */
	uint16_t slots[];    /* moved off each port, at the index of the first hop on that port */
};

/* One route. */
struct dcm_entry {
	struct dcm_route_key key;
	bool labelled;
	bool dirty;	     /* its offload has changed since the last commit */
	bool unsent;	     /* it is waiting in the FIB queue */
	bool install_failed; /* the FIB has refused its offload, which is about to be ended */
	bool ever_offloaded;
	bool counts_changes; /* it was offloaded in this congestion, so changes of path damp it */
	uint16_t hop_count;
	uint32_t destination; /* an index into the table */
	double traffic_bps;   /* measured or estimated, over all its next hops; 0 if not known */
	uint64_t rerouted_ms; /* when its primary path last changed, if it had traffic */
	const struct dcm_hop *hops;  /* sorted */
	struct dcm_offload *offload; /* NULL unless some of its traffic is on a detour */
	struct dcm_damping *damping; /* NULL until its first change of path */
};

struct dcm_table {
	struct dcm_entry *entries; /* sorted by key */
	size_t entry_count;
	struct dcm_destination *destinations; /* sorted by key */
	size_t destination_count;

	/* Those of the entries are not carried over: they start as zeroes in each table. */
	struct dcm_extensions entry_extensions;
	struct dcm_extensions destination_extensions;

	/* The memory that the entries and destinations point into. */
	struct dcm_hop *hops;
	struct dcm_exit *exits;
	char *entry_blocks;
	char *destination_blocks;
};

#define DCM_EACH_ENTRY(table, entry)                                                               \
	for (const struct dcm_entry *entry = (table)->entries;                                     \
	     (entry) && (entry) < (table)->entries + (table)->entry_count; (entry)++)

#define DCM_EACH_DESTINATION(table, destination)                                                   \
	for (const struct dcm_destination *destination = (table)->destinations;                    \
	     (destination) && (destination) < (table)->destinations + (table)->destination_count;  \
	     (destination)++)

/*
 * Builds the table that will follow `old`, and moves the extensions of the destinations that remain
 * into it. When memory runs out, it returns false and leaves the new table empty.
 */
bool dcm_table_build(struct dcm_table *table, struct dcm_table *old, const struct dcm_route *routes,
		     size_t count);
void dcm_table_fini(struct dcm_table *table);

/* These return NULL if there is none. */
const struct dcm_entry *dcm_table_find(const struct dcm_table *table,
				       const struct dcm_route_key *key);
const struct dcm_destination *dcm_table_find_destination(const struct dcm_table *table,
							 uint64_t key);

/* Lets a holder of the writable table change an entry. NULL stays NULL. */
static inline struct dcm_entry *dcm_entry_edit(struct dcm_table *table,
					       const struct dcm_entry *entry)
{
	return entry ? &table->entries[entry - table->entries] : NULL;
}

static inline const struct dcm_destination *dcm_entry_destination(const struct dcm_table *table,
								  const struct dcm_entry *entry)
{
	return &table->destinations[entry->destination];
}

static inline char *dcm_entry_extensions(const struct dcm_table *table,
					 const struct dcm_entry *entry)
{
	return table->entry_blocks +
	       (size_t)(entry - table->entries) * table->entry_extensions.size;
}

static inline uint64_t dcm_backup_signature(const struct dcm_backup *backup)
{
	return dcm_mix(dcm_mix(dcm_mix(backup->hop.port, backup->hop.neighbor), backup->loose),
		       backup->release);
}

#endif /* DCM_TABLE_H */
