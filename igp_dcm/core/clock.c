// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/clock.h"

#include "monotime.h"

#include "lib/dcm_engine.h"

/*
 * After a reading, the next waits three times as long as it took. A storm of LSPs then costs at
 * most a quarter of the daemon's time. The wait never exceeds 100 ms, because an offload must end
 * well within the 200 ms for which an OFA label keeps its old next hops.
 */
#define READ_GAP_TIMES	  3
#define LEAST_READ_GAP_MS 20
#define MOST_READ_GAP_MS  100

/*
 * Both ends of a link report a change at once, but the IGP takes in one packet for each event. This
 * short wait lets one reading cover both.
 */
#define BURST_MS 2

uint64_t igp_dcm_now_ms(void)
{
	struct timeval now;

	monotime(&now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_usec / 1000;
}

long igp_dcm_ms_until(uint64_t time_ms)
{
	uint64_t now_ms = igp_dcm_now_ms();

	return (long)(time_ms - MIN(time_ms, now_ms));
}

long igp_dcm_read_delay_ms(uint64_t next_read_ms)
{
	return DCM_MAX(igp_dcm_ms_until(next_read_ms), BURST_MS);
}

uint64_t igp_dcm_next_read_ms(uint64_t began_ms)
{
	uint64_t now_ms = igp_dcm_now_ms();
	uint64_t gap_ms = READ_GAP_TIMES * (now_ms - began_ms);

	return now_ms + DCM_MIN(DCM_MAX(gap_ms, LEAST_READ_GAP_MS), MOST_READ_GAP_MS);
}
