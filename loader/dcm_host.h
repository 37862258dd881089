// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The loader's checks, which every module links. They find out whether the program that loads a
 * module is the FRR that it was built for, since FRR does not check. They keep no state.
 *
 * A module that finds itself in another FRR says so and does nothing else. It does not fail: that
 * would stop the daemon, and a router without DCM is better than one without its IGP. If the module
 * cannot even be opened, dcm_fallback.c explains in its place.
 */
#ifndef DCM_HOST_H
#define DCM_HOST_H

#include <stdbool.h>

#define DCM_HOST_FIX                                                                               \
	"Install the frr and frr-dcm packages of one \"./dcmlab package\" run, and restart FRR"

/* If the program does not fit, this writes the reason and the fix to stderr and to syslog. */
bool dcm_host_is_compatible(void);

/* Writes to stderr and to syslog that DCM will not run, and why. */
void dcm_host_complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif /* DCM_HOST_H */
