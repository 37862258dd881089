// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The libFuzzer targets of `dcmlab test fuzz`. Each file here is one, and lab/steps/fuzz builds it.
 */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What a reader may pass on from an advertisement. */
static inline void fuzz_check_label(uint32_t label)
{
	assert(!label || (label >= 16 && label < 1 << 20));
}

static inline void fuzz_check_rate(uint64_t bps)
{
	assert(bps < 1ULL << 54);
}

#endif /* TESTS_FUZZ_FUZZ_H */
