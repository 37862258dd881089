// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Link-state databases.
 *
 * A database never changes: installing an LSP gives another one. Most routers install the same
 * LSPs, so a pool keeps a single counted copy of each database, and routers share it. The graph
 * that the engines are given is then built once for all of them.
 */
#ifndef SIM_LSDB_H
#define SIM_LSDB_H

#include "lib/dcm_engine.h"
#include "sim/model/world.h"

enum {
	SIM_LSP_LISTED = 1 << 0,   /* The adjacency is up. */
	SIM_LSP_CAPACITY = 1 << 1, /* DCM watches the link, and advertises its capacity. */
	SIM_LSP_HIGH_UTILIZATION = 1 << 2,
	SIM_LSP_CONGESTION = 1 << 3,
	SIM_LSP_LOAD = 1 << 4,	    /* `load_bps` is valid. */
	SIM_LSP_ACTIVATES = 1 << 5, /* The router may offload the link to its backups. */
};

/* What an LSP says about one adjacency. */
struct sim_lsp_entry {
	uint8_t flags;
	float load_bps; /* in single precision, as on the wire */
};

struct sim_lsp {
	uint32_t origin;
	uint32_t sequence;
	const struct sim_lsp_entry *entries; /* for each of the origin's adjacencies */
};

struct sim_lsdb;
struct sim_lsdb_pool;

struct sim_lsdb_pool *sim_lsdb_pool_new(const struct sim_network *network);

/* Every database must have been released. */
void sim_lsdb_pool_free(struct sim_lsdb_pool *pool);

/*
 * Each of these three returns a reference, which the caller releases. The first database of a pool
 * is made from an entry for each adjacency of the network, and its sequence numbers are 0.
 */
struct sim_lsdb *sim_lsdb_first(struct sim_lsdb_pool *pool, const struct sim_lsp_entry *entries);
struct sim_lsdb *sim_lsdb_with(const struct sim_lsdb *lsdb, const struct sim_lsp *lsp);
struct sim_lsdb *sim_lsdb_hold(struct sim_lsdb *lsdb);
void sim_lsdb_release(struct sim_lsdb *lsdb);

/* A router's LSP, which is valid for as long as the database is. */
struct sim_lsp sim_lsdb_lsp(const struct sim_lsdb *lsdb, uint32_t origin);

/* A hash of the adjacencies that algorithm 0, or the OFA, may use. Equal ones give equal paths. */
uint64_t sim_lsdb_signature(const struct sim_lsdb *lsdb, bool ofa);

/* Runs a router's SPF, without `lost_link` unless that is SIM_NONE. The caller frees `bits`. */
struct sim_table sim_lsdb_table(const struct sim_lsdb *lsdb, uint32_t router, bool ofa,
				uint32_t lost_link);

/* The database in the engine's form. The graph belongs to the database. */
struct dcm_graph *sim_lsdb_graph(struct sim_lsdb *lsdb);

#endif /* SIM_LSDB_H */
