// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_ledger.h"

/* A change in load is advertised after two whole samples, which follow one that holds only a part. */
#define REPORT_SAMPLES	 3
#define REPORT_MARGIN_MS 100

struct dcm_booking {
	uint64_t link_key;
	double base_bps;  /* the load that we knew before our moves */
	double taken_bps; /* negative for a link that we have relieved */
	uint64_t moved_ms;
};

struct dcm_stale_load {
	uint64_t link_key;
	uint64_t load_bps; /* if the link advertises any other load, that one is fresh */
	uint64_t until_ms;
};

void dcm_ledger_fini(struct dcm_ledger *ledger)
{
	free(ledger->bookings);
	free(ledger->stale_loads);
}

static int compare_bookings(const void *a, const void *b)
{
	return dcm_compare(((const struct dcm_booking *)a)->link_key,
			   ((const struct dcm_booking *)b)->link_key);
}

static struct dcm_booking *find_booking(const struct dcm_ledger *ledger, uint64_t key)
{
	const struct dcm_booking wanted = { .link_key = key };

	return dcm_array_find(&wanted, ledger->bookings, ledger->booking_count, sizeof(wanted),
			      compare_bookings);
}

/*
 * Whether a link's reported load may still lack a move that we have booked.
 *
 * Our own samples show a move within the detection time, and another router's LSP shows a large one
 * within an offload interval. A small one is advertised only at that router's next periodic check.
 * So if the reported load has not changed at all, we wait for that check as well. There is no need
 * to if an offload has ended since: the load may then be unchanged because our traffic has left.
 */
static bool is_pending(const struct dcm_context *ctx, const struct dcm_booking *booking,
		       double reported_bps, uint64_t now_ms)
{
	const struct dcm_config *config = ctx->view.config;
	uint64_t wait_ms = dcm_config_derived_interval_ms(config);

	if (dcm_link_key_is_own(booking->link_key))
		wait_ms = dcm_config_detection_ms(config);
	else if (reported_bps == booking->base_bps &&
		 booking->moved_ms >= dcm_offloads_ended_ms(ctx->offloads) &&
		 (reported_bps > 0 || dcm_config_strategy(config)->reads_load))
		wait_ms += config->load.interval_s * 1000ULL;
	return ctx->view.fib->installing || now_ms < booking->moved_ms + wait_ms;
}

struct dcm_booked_load dcm_ledger_read(const struct dcm_ledger *ledger,
				       const struct dcm_context *ctx, uint64_t key,
				       double reported_bps, uint64_t now_ms)
{
	const struct dcm_booking *booking = find_booking(ledger, key);
	double level_bps = reported_bps;

	if (booking && is_pending(ctx, booking, reported_bps, now_ms)) {
		double expected_bps = DCM_MAX(booking->base_bps + booking->taken_bps, 0);

		if (booking->taken_bps > 0)
			return (struct dcm_booked_load){ DCM_MAX(expected_bps, reported_bps),
							 booking->taken_bps, booking->base_bps };
		/* We count on relief for another router's link only until it reports a new load. */
		if (booking->taken_bps < 0 &&
		    (dcm_link_key_is_own(key) || reported_bps == booking->base_bps))
			level_bps = expected_bps;
	}
	return (struct dcm_booked_load){ level_bps, 0, level_bps };
}

bool dcm_ledger_book(struct dcm_ledger *ledger, const struct dcm_context *ctx, uint64_t key,
		     double reported_bps, double change_bps, uint64_t now_ms)
{
	struct dcm_booking *booking = find_booking(ledger, key);

	if (!booking) {
		size_t place = ledger->booking_count;

		booking = dcm_array_grow(ledger->bookings, ledger->booking_count, sizeof(*booking));
		if (!booking)
			return false;
		ledger->bookings = booking;
		for (ledger->booking_count++; place && booking[place - 1].link_key > key; place--)
			booking[place] = booking[place - 1];
		booking += place;
		*booking = (struct dcm_booking){ .link_key = key, .base_bps = reported_bps };
	} else if (!is_pending(ctx, booking, reported_bps, now_ms)) {
		*booking = (struct dcm_booking){ .link_key = key, .base_bps = reported_bps };
	}
	booking->taken_bps += change_bps;
	booking->moved_ms = now_ms;
	return true;
}

void dcm_ledger_settle(struct dcm_ledger *ledger, const struct dcm_context *ctx, uint64_t now_ms)
{
	size_t kept = 0;

	DCM_EACH (ledger->bookings, ledger->booking_count, booking)
		if (is_pending(ctx, booking, booking->base_bps, now_ms))
			ledger->bookings[kept++] = *booking;
	ledger->booking_count = kept;
}

void dcm_ledger_clear(struct dcm_ledger *ledger)
{
	ledger->booking_count = 0;
}

uint64_t dcm_ledger_report_ms(const struct dcm_config *config)
{
	return (uint64_t)REPORT_SAMPLES * config->sample_interval_ms + REPORT_MARGIN_MS;
}

static uint64_t links_signature(const struct dcm_graph *graph, uint32_t node)
{
	uint64_t signature = 0;

	for (uint32_t i = graph->first_out[node]; i < graph->first_out[node + 1]; i++)
		signature += dcm_mix(graph->links[i].key, graph->links[i].metric);
	return signature;
}

void dcm_ledger_mark_stale(struct dcm_ledger *ledger, const struct dcm_config *config,
			   const struct dcm_graph *old, const struct dcm_graph *new,
			   uint64_t now_ms)
{
	uint64_t until_ms = now_ms + dcm_ledger_report_ms(config) + config->flood_throttle_ms;
	size_t kept = 0;

	DCM_EACH (ledger->stale_loads, ledger->stale_load_count, stale)
		if (now_ms < stale->until_ms)
			ledger->stale_loads[kept++] = *stale;
	ledger->stale_load_count = kept;

	for (uint32_t node = 0; node < new->node_count; node++) {
		uint32_t before = dcm_graph_find_node(old, new->nodes[node].id);

		if (before == DCM_NO_INDEX ||
		    links_signature(old, before) == links_signature(new, node))
			continue;
		for (uint32_t i = new->first_out[node]; i < new->first_out[node + 1]; i++) {
			const struct dcm_link *link = &new->links[i];
			struct dcm_stale_load *all = dcm_array_grow(
				ledger->stale_loads, ledger->stale_load_count, sizeof(*all));

			if (!all)
				return;
			ledger->stale_loads = all;
			all[ledger->stale_load_count++] =
				(struct dcm_stale_load){ link->key, link->load_bps, until_ms };
		}
	}
}

bool dcm_ledger_is_stale(const struct dcm_ledger *ledger, const struct dcm_link *link,
			 uint64_t now_ms)
{
	DCM_EACH (ledger->stale_loads, ledger->stale_load_count, stale)
		if (stale->link_key == link->key && stale->load_bps == link->load_bps &&
		    now_ms < stale->until_ms)
			return true;
	return false;
}
