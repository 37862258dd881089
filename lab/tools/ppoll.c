// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into unpatched FRR daemons in the guest.  They round a poll's timeout down to
 * whole milliseconds and spin for the rest, which under virtual time takes nearly for ever.
 * Here a timeout is a millisecond longer, and a poll with none sleeps a little.
 */
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>

#define NS_PER_MS 1000000L
#define NS_PER_S  1000000000L

static typeof(ppoll) *libc_ppoll;

__attribute__((constructor)) static void find_ppoll(void)
{
	libc_ppoll = dlsym(RTLD_NEXT, "ppoll");
}

int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask)
{
	struct timespec longer;

	if (!timeout)
		return libc_ppoll(fds, count, NULL, mask);

	longer = *timeout;
	longer.tv_nsec += longer.tv_sec || longer.tv_nsec ? NS_PER_MS : NS_PER_MS / 10;
	longer.tv_sec += longer.tv_nsec / NS_PER_S;
	longer.tv_nsec %= NS_PER_S;
	return libc_ppoll(fds, count, &longer, mask);
}
