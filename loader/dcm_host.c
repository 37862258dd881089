// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <dlfcn.h>
#include <syslog.h>

#include "lib/version.h"
#include "module.h"

#include "loader/dcm_host.h"

/* A function that only an FRR with our patches has. */
#define PATCHED_SYMBOL "nb_module_register"

/* This uses only libc, since nothing is known about this FRR's logging functions. */
void dcm_host_complain(const char *format, ...)
{
	char text[PATH_MAX];
	va_list args;

	va_start(args, format);
	(void)vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	(void)fprintf(stderr, "%s: running without DCM: %s\n", program_invocation_short_name, text);
	syslog(LOG_DAEMON | LOG_ERR, "running without DCM: %s", text);
}

bool dcm_host_is_compatible(void)
{
	/* libfrr is the first entry. */
	const char *version = frrmod_list->info->version;

	if (strcmp(version, FRR_VERSION) != 0) {
		dcm_host_complain(
			"the module was built for FRR %s, but this is FRR %s. " DCM_HOST_FIX,
			FRR_VERSION, version);
		return false;
	}
	if (!dlsym(RTLD_DEFAULT, PATCHED_SYMBOL)) {
		dcm_host_complain("this FRR %s lacks the patches of frr-dcm. " DCM_HOST_FIX,
				  version);
		return false;
	}
	return true;
}
