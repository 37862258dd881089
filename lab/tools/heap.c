// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into a daemon, so that `show memory` has the heap in use under ASan too. ASan replaces
 * malloc(), and leaves glibc's mallinfo2() with nothing to count.
 */
#include <dlfcn.h>
#include <malloc.h>

struct mallinfo2 mallinfo2(void)
{
	size_t (*in_use)(void) = dlsym(RTLD_DEFAULT, "__sanitizer_get_current_allocated_bytes");
	typeof(mallinfo2) *libc_mallinfo2 = dlsym(RTLD_NEXT, "mallinfo2");

	return in_use ? (struct mallinfo2){ .uordblks = in_use() } : libc_mallinfo2();
}
