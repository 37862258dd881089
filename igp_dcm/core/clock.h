// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's clock, and the throttle on reading the link-state database.
 */
#ifndef IGP_DCM_CORE_CLOCK_H
#define IGP_DCM_CORE_CLOCK_H

#include <zebra.h>

/* The time of CLOCK_MONOTONIC, which is the clock that the engine is given. */
uint64_t igp_dcm_now_ms(void);

/* The delay for a timer that is due at `time_ms`. It is 0 if that time has passed. */
long igp_dcm_ms_until(uint64_t time_ms);

/*
 * Call this when a reading of the database that began at `began_ms` has ended. It returns the
 * earliest time for the next reading.
 */
uint64_t igp_dcm_next_read_ms(uint64_t began_ms);

/* How long to wait before reading a change to the database, given that earliest time. */
long igp_dcm_read_delay_ms(uint64_t next_read_ms);

#endif /* IGP_DCM_CORE_CLOCK_H */
