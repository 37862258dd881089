// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into an IGP, to make each of its linear programs take 30 s longer. Like the solver
 * itself, this asks the caller between iterations whether to go on.
 */
#include <lp_data/HighsCallbackStruct.h>
#include <stdio.h>
#include <unistd.h>

#define ITERATIONS   3000
#define ITERATION_US 10000

HighsInt Highs_setCallback(void *highs, HighsCCallbackType function, void *arg);
HighsInt Highs_run(void *highs);

static __thread HighsCCallbackType callback;
static __thread void *callback_arg;

HighsInt Highs_setCallback(void *highs, HighsCCallbackType function, void *arg)
{
	(void)highs;
	callback = function;
	callback_arg = arg;
	return 0;
}

/* It fails, as a solver does that has run out of time. */
HighsInt Highs_run(void *highs)
{
	const HighsCallbackDataOut progress = { 0 };
	HighsCallbackDataIn answer = { 0 };

	(void)highs;
	(void)fputs("slow solver: started\n", stderr);
	for (int i = 0; i < ITERATIONS && !answer.user_interrupt; i++) {
		usleep(ITERATION_US);
		if (callback)
			callback(1, "", &progress, &answer, callback_arg);
	}
	return -1;
}
