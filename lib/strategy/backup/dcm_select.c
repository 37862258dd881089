// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/backup/dcm_select.h"

#include "lib/base/dcm_array.h"

struct pool {
	struct dcm_candidate *candidates;
	size_t count;
	double change_bps;
	double taken_bps;
	dcm_take_fn *take;
	void *arg;
};

static int compare_lots(const void *a, const void *b)
{
	return dcm_compare(((const struct dcm_candidate *)a)->lot,
			   ((const struct dcm_candidate *)b)->lot);
}

static int compare_sizes(const void *left, const void *right)
{
	const struct dcm_candidate *a = left;
	const struct dcm_candidate *b = right;

	return a->bps == b->bps ? compare_lots(a, b) : (a->bps > b->bps) - (a->bps < b->bps);
}

static void offer(struct pool *pool, struct dcm_candidate *candidate)
{
	if (candidate->offered || pool->taken_bps >= pool->change_bps)
		return;
	candidate->offered = true;
	if (pool->take(pool->arg, candidate))
		pool->taken_bps += candidate->bps;
}

static void offer_in_order(struct pool *pool, bool elephants)
{
	for (size_t i = 0; i < pool->count; i++)
		if (elephants || pool->candidates[i].bps <= pool->change_bps)
			offer(pool, &pool->candidates[i]);
}

/*
 * Offers the largest flows that still fit. If those fall short, it offers the smallest of the rest,
 * which overshoot least.
 */
static void offer_largest(struct pool *pool)
{
	for (size_t i = pool->count; i--;)
		if (pool->candidates[i].bps <= pool->change_bps - pool->taken_bps)
			offer(pool, &pool->candidates[i]);
	offer_in_order(pool, false);
}

/* If all the other flows together are too small, this offers the elephants, smallest first. */
static void offer_elephant_if_needed(struct pool *pool)
{
	double others_bps = 0;
	size_t i = 0;

	for (; i < pool->count && pool->candidates[i].bps <= pool->change_bps; i++)
		others_bps += pool->candidates[i].bps;
	for (; i < pool->count && others_bps < pool->change_bps; i++)
		offer(pool, &pool->candidates[i]);
}

double dcm_select(enum dcm_selection selection, struct dcm_candidate *candidates, size_t count,
		  double change_bps, dcm_take_fn *take, void *arg)
{
	bool by_lot = selection == DCM_SELECTION_RANDOM || selection == DCM_SELECTION_NO_ELEPHANTS;
	struct pool pool = { candidates, count, change_bps, 0, take, arg };

	dcm_array_sort(candidates, count, sizeof(*candidates),
		       by_lot ? compare_lots : compare_sizes);
	if (selection == DCM_SELECTION_WITH_ELEPHANTS)
		offer_elephant_if_needed(&pool);
	if (selection == DCM_SELECTION_WITH_ELEPHANTS || selection == DCM_SELECTION_MAXIMUM_FIT)
		offer_largest(&pool);
	else
		offer_in_order(&pool, selection == DCM_SELECTION_RANDOM);
	return pool.taken_bps;
}
