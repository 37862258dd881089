// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An input is given to dcm-sim as each of its files in turn: network, capacities, demands and
 * configuration. What it accepts must be within its limits.
 *
 * Bad input ends dcm-sim. Here it comes back by longjmp(), and what it had allocated is freed.
 */
#include "tests/fuzz/fuzz.h"

#include <iconv.h>
#include <math.h>
#include <sanitizer/allocator_interface.h>
#include <setjmp.h>
#include <sys/mman.h>
#include <unistd.h>

#include "sim/input/frr_conf.h"
#include "sim/input/input.h"

#define MOST_BLOCKS (1 << 20)

static const char *const input_path = "/proc/self/fd/100";
static const struct sim_dialect dialect = { .encoding = "windows-1252" };

static jmp_buf refused;
static bool reading;
static const volatile void *blocks[MOST_BLOCKS];
static size_t block_count;

int LLVMFuzzerInitialize(const int *argc, char **const *argv);
_Noreturn void on_exit_call(int status) __asm__("__wrap__exit");
_Noreturn void real_exit(int status) __asm__("__real__exit");

void on_exit_call(int status)
{
	if (reading)
		longjmp(refused, 1);
	real_exit(status);
}

static void on_malloc(const volatile void *block, size_t size)
{
	(void)size;
	if (reading && block_count < MOST_BLOCKS)
		blocks[block_count++] = block;
}

static void on_free(const volatile void *block)
{
	for (size_t i = block_count; reading && i--;) {
		if (blocks[i] == block) {
			blocks[i] = blocks[--block_count];
			return;
		}
	}
}

static void read_network(const struct sim_input *input)
{
	struct sim_network network = { 0 };
	struct sim_demands demands = { 0 };

	sim_read(input, &network, &demands);
	for (const struct sim_link *link = network.links; link < network.links + network.link_count;
	     link++) {
		assert(link->from < network.node_count && link->to < network.node_count);
		assert(isfinite(link->capacity_bps) && link->capacity_bps > 0);
		assert(isfinite(link->delay_ms) && link->delay_ms >= 0);
		assert(link->metric <= SIM_MAX_METRIC);
	}
	for (size_t i = 0; i < demands.count; i++) {
		const struct sim_demand *demand = &demands.items[i];

		assert(demand->from < network.node_count && demand->to < network.node_count);
		assert(isfinite(demand->rate_bps) && demand->rate_bps >= 0);
		assert(demand->start_ms <= 1000ULL * SIM_MAX_SECONDS);
	}
	sim_network_free(&network);
	free(demands.items);
}

static void read_config(const struct sim_input *input)
{
	struct sim_settings settings;

	sim_settings_defaults(&settings);
	sim_settings_read(&settings, input_path, &input->dialect);
	sim_settings_free(&settings);
}

static void attempt(void (*read_files)(const struct sim_input *input), struct sim_input input)
{
	input.dialect = dialect;
	input.capacity_bps = 1e9;
	block_count = 0;
	if (setjmp(refused)) {
		reading = false;
		while (block_count)
			free((void *)blocks[--block_count]);
		return;
	}
	reading = true;
	read_files(&input);
	reading = false;
}

int LLVMFuzzerInitialize(const int *argc, char **const *argv)
{
	static const char *const encodings[] = { "windows-1252", "UTF-16LE", "UTF-16BE", "UTF-32LE",
						 "UTF-32BE" };
	static iconv_t converters[SIM_COUNT(encodings)];

	(void)argc;
	(void)argv;
	/* libc keeps what it loads for these, so it must not be among what is freed. */
	for (size_t i = 0; i < SIM_COUNT(encodings); i++) {
		converters[i] = iconv_open("UTF-8", encodings[i]);
		assert((intptr_t)converters[i] != -1);
	}
	dup2(memfd_create("input", 0), 100);
	__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *europe = "/src/examples/networks/europe.graph";

	assert(!ftruncate(100, 0) && pwrite(100, data, size, 0) == (ssize_t)size);
	attempt(read_network, (struct sim_input){ .network_path = input_path });
	attempt(read_network,
		(struct sim_input){ .network_path = europe, .capacities_path = input_path });
	attempt(read_network, (struct sim_input){ .network_path = europe,
						  .demand_paths = &input_path,
						  .demand_path_count = 1 });
	attempt(read_config, (struct sim_input){ 0 });
	return 0;
}
