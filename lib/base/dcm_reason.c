// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/base/dcm_reason.h"

#define NAME(constant, name) name,

const char *dcm_reason_name(enum dcm_reason reason)
{
	static const char *const names[] = { DCM_REASONS(NAME) };

	return names[reason];
}

bool dcm_reason_waits(enum dcm_reason reason)
{
	return reason == DCM_REASON_FLOODING || reason == DCM_REASON_CONVERGING ||
	       reason == DCM_REASON_INSTALLING || reason == DCM_REASON_MEASURING ||
	       reason == DCM_REASON_CONFIRMING || reason == DCM_REASON_SOLVING ||
	       reason == DCM_REASON_REBALANCING || reason == DCM_REASON_VERIFYING;
}

bool dcm_reason_blocks(enum dcm_reason reason)
{
	return reason != DCM_REASON_NONE && reason != DCM_REASON_NOT_CONGESTED &&
	       reason != DCM_REASON_RELIEVED && reason != DCM_REASON_RESTORE_DAMPED &&
	       !dcm_reason_waits(reason);
}
