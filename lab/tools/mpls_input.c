// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into zebra, this tells the DCM module that every interface accepts labels. A router
 * closes the links that do not, so benchmarks need it on a kernel that has no MPLS.
 */
#include <fcntl.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#define LABELS_PATH "/proc/sys/net/mpls/platform_labels"
/* Any file will do that holds a large number. */
#define STAND_IN_PATH "/proc/sys/kernel/pid_max"

typedef void setting_fn(uint32_t ifindex, uint32_t value, void *arg);

/* This takes the place of the function in zebra_dcm/dcm_netlink.c. */
int dcm_netlink_dump_mpls_input(void *netlink, setting_fn *fn, void *arg);

int dcm_netlink_dump_mpls_input(void *netlink, setting_fn *fn, void *arg)
{
	struct if_nameindex *all = if_nameindex();

	(void)netlink;
	if (!all)
		return -1;
	for (const struct if_nameindex *one = all; one->if_index; one++)
		fn(one->if_index, 1, arg);
	if_freenameindex(all);
	return 0;
}

int open(const char *file, int oflag, ...)
{
	mode_t mode = 0;
	va_list rest;

	va_start(rest, oflag);
	if (oflag & O_CREAT)
		mode = va_arg(rest, mode_t);
	va_end(rest);
	return openat(AT_FDCWD, strcmp(file, LABELS_PATH) ? file : STAND_IN_PATH, oflag, mode);
}
