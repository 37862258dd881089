// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into user-mode Linux, so that it runs on processors with AMX.
 *
 * Version 6.12 saves the first 2696 bytes of a process's XSAVE area, and restores as many.
 * The host accepts only a whole area, which is larger with AMX, and the guest then dies at
 * boot.  Here a short area is padded with zeroes.  The state beyond it is never in use, as a
 * process must ask the host for AMX, and the guest does not pass that request on.
 */
#include <dlfcn.h>
#include <elf.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/types.h>
#include <sys/uio.h>

static long (*libc_ptrace)(enum __ptrace_request request, ...);

/* Now, as the guest's kernel stacks are too small for the dynamic linker. */
__attribute__((constructor)) static void find_ptrace(void)
{
	libc_ptrace = dlsym(RTLD_NEXT, "ptrace");
}

static long set_xstate(pid_t pid, const struct iovec *given)
{
	/* Static for the same reason.  Only one thread of the guest's kernel calls ptrace. */
	static uint8_t area[32768];
	static size_t host_size;
	struct iovec whole = { area, sizeof(area) };

	if (!host_size) {
		if (libc_ptrace(PTRACE_GETREGSET, pid, (void *)NT_X86_XSTATE, &whole) < 0)
			return -1;
		host_size = whole.iov_len;
		memset(area, 0, sizeof(area));
	}
	if (given->iov_len >= host_size)
		return libc_ptrace(PTRACE_SETREGSET, pid, (void *)NT_X86_XSTATE, given);

	memcpy(area, given->iov_base, given->iov_len);
	whole.iov_len = host_size;
	return libc_ptrace(PTRACE_SETREGSET, pid, (void *)NT_X86_XSTATE, &whole);
}

long ptrace(enum __ptrace_request request, ...)
{
	void *address, *data;
	va_list args;
	pid_t pid;

	va_start(args, request);
	pid = va_arg(args, pid_t);
	address = va_arg(args, void *);
	data = va_arg(args, void *);
	va_end(args);

	/* The register set is passed as an int, so the upper half of address is undefined. */
	if (request == PTRACE_SETREGSET && (uint32_t)(uintptr_t)address == NT_X86_XSTATE)
		return set_xstate(pid, data);
	return libc_ptrace(request, pid, address, data);
}
