// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/labels.h"

/* An SPF run that changed the OFA's topology. Its table is computed when it is first needed. */
struct run {
	struct sim_lsdb *lsdb;
	uint64_t time_ms;
	struct sim_table table;
};

struct sim_labels {
	const struct sim_world *world;
	uint32_t router;
	struct run *runs; /* oldest first */
	size_t run_count;
};

static void add_run(struct sim_labels *labels, struct sim_lsdb *lsdb, uint64_t time_ms)
{
	labels->runs = sim_resize(labels->runs, labels->run_count + 1, sizeof(*labels->runs));
	labels->runs[labels->run_count++] = (struct run){ sim_lsdb_hold(lsdb), time_ms };
}

static void drop_oldest_run(struct sim_labels *labels)
{
	sim_lsdb_release(labels->runs[0].lsdb);
	free(labels->runs[0].table.bits);
	memmove(labels->runs, labels->runs + 1, --labels->run_count * sizeof(*labels->runs));
}

struct sim_labels *sim_labels_new(const struct sim_world *world, uint32_t router,
				  struct sim_lsdb *lsdb)
{
	struct sim_labels *labels = sim_alloc(1, sizeof(*labels));

	*labels = (struct sim_labels){ world, router };
	add_run(labels, lsdb, 0);
	return labels;
}

void sim_labels_free(struct sim_labels *labels)
{
	while (labels->run_count)
		drop_oldest_run(labels);
	free(labels->runs);
	free(labels);
}

void sim_labels_update(struct sim_labels *labels, struct sim_lsdb *lsdb, sim_event_fn *changed,
		       void *arg)
{
	const struct sim_world *world = labels->world;
	const uint64_t now_ms = world->clock->now_ms;
	const uint64_t ages_ms[] = { 0, dcm_config_drain_ms(&world->config),
				     dcm_config_convergence_ms(&world->config) };

	if (sim_lsdb_signature(lsdb, true) ==
	    sim_lsdb_signature(labels->runs[labels->run_count - 1].lsdb, true))
		return;
	while (labels->run_count > 1 && labels->runs[1].time_ms + ages_ms[2] <= now_ms)
		drop_oldest_run(labels);
	add_run(labels, lsdb, now_ms);
	for (size_t i = 0; i < SIM_COUNT(ages_ms); i++)
		sim_clock_schedule(world->clock, now_ms + ages_ms[i], changed, arg, labels->router);
}

/* Returns whether the adjacency of any of the next hops is up. */
static bool hops_of(struct sim_labels *labels, size_t index, uint32_t destination,
		    struct sim_hops *hops)
{
	struct run *run = &labels->runs[index];

	if (!run->table.bits)
		run->table = sim_lsdb_table(run->lsdb, labels->router, true, SIM_NONE);
	sim_table_hops(&run->table, labels->world->network, labels->router, destination, hops);
	for (uint32_t i = 0; i < hops->count; i++)
		if (!labels->world->adjacency_down[hops->adjacencies[i]])
			return true;
	return false;
}

void sim_labels_computed(struct sim_labels *labels, uint32_t destination, struct sim_hops *hops)
{
	hops_of(labels, labels->run_count - 1, destination, hops);
}

/*
 * A label keeps its old next hops for the drain time, if any of them works. One that is withdrawn
 * goes on forwarding for the convergence time.
 */
void sim_labels_installed(struct sim_labels *labels, uint32_t destination, struct sim_hops *hops)
{
	const struct dcm_config *config = &labels->world->config;
	const uint64_t now_ms = labels->world->clock->now_ms;
	size_t settled = labels->run_count - 1;

	while (settled && now_ms < labels->runs[settled].time_ms + dcm_config_drain_ms(config))
		settled--;
	for (size_t i = settled; i < labels->run_count; i++)
		if (hops_of(labels, i, destination, hops))
			return;
	for (size_t i = settled;
	     i && now_ms < labels->runs[i].time_ms + dcm_config_convergence_ms(config); i--)
		if (hops_of(labels, i - 1, destination, hops))
			return;
	hops->count = 0;
}
