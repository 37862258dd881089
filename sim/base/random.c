// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/base/random.h"

static uint64_t random_next(uint64_t *state)
{
	*state = dcm_mix(*state, 1);
	return *state;
}

uint64_t sim_random_below(uint64_t *state, uint64_t bound)
{
	return random_next(state) % bound;
}

/* This adds up four uniform values, so the result is bounded and needs no function of libm. */
double sim_random_normal(uint64_t *state)
{
	const double root_of_three = 1.7320508075688772;
	uint64_t bits = random_next(state);
	double sum = 0;

	for (int shift = 0; shift < 64; shift += 16)
		sum += (double)(bits >> shift & UINT16_MAX) / UINT16_MAX;
	return (sum - 2) * root_of_three;
}
