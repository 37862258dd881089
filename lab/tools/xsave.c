// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into user-mode Linux, to mend how it handles floating-point registers.
 *
 * Version 6.12 saves the first 2696 bytes of a process's XSAVE area, and restores as many.
 * The host accepts only a whole area, which is larger with AMX, and the guest then dies at
 * boot.  Here a short area is padded with zeroes.  The state beyond it is never in use, as a
 * process must ask the host for AMX, and the guest does not pass that request on.
 *
 * It also writes the area back after each system call, unchanged, which is slow enough on the
 * host to be worth leaving out.
 */
#include <dlfcn.h>
#include <elf.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/types.h>
#include <sys/uio.h>

#define AREA_MAX 32768

static long (*libc_ptrace)(enum __ptrace_request request, ...);

/* Now, as the guest's kernel stacks are too small for the dynamic linker. */
__attribute__((constructor)) static void find_ptrace(void)
{
	libc_ptrace = dlsym(RTLD_NEXT, "ptrace");
}

/* What was last read from a process, if it has not run since.  Only one thread calls ptrace. */
static pid_t known_pid;
static uint8_t known[AREA_MAX];

static long get_xstate(pid_t pid, struct iovec *area)
{
	long result = libc_ptrace(PTRACE_GETREGSET, pid, (void *)NT_X86_XSTATE, area);

	known_pid = result ? 0 : pid;
	if (known_pid)
		memcpy(known, area->iov_base, area->iov_len);
	return result;
}

static long set_xstate(pid_t pid, const struct iovec *given)
{
	static uint8_t area[AREA_MAX];
	static size_t host_size;
	struct iovec whole = { area, sizeof(area) };

	if (pid == known_pid && !memcmp(known, given->iov_base, given->iov_len))
		return 0;
	known_pid = 0;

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
	if (request == PTRACE_GETREGSET && (uint32_t)(uintptr_t)address == NT_X86_XSTATE)
		return get_xstate(pid, data);
	if (request != PTRACE_GETREGS && request != PTRACE_SETREGS && request != PTRACE_GETSIGINFO)
		known_pid = 0;
	return libc_ptrace(request, pid, address, data);
}
