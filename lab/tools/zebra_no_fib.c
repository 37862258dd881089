// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * `zebra -M no_fib`: every route, label and nexthop counts as installed, and the kernel gets none.
 * With it, benchmarks run the control plane of SR-MPLS on a kernel that has no MPLS.
 */
#include <zebra.h>

#include "lib/libfrr.h"
#include "zebra/zebra_dplane.h"

static int skip_kernel(struct zebra_dplane_provider *provider)
{
	struct zebra_dplane_ctx *context;

	while ((context = dplane_provider_dequeue_in_ctx(provider))) {
		enum dplane_op_e op = dplane_ctx_get_op(context);

		if (op >= DPLANE_OP_ROUTE_INSTALL && op <= DPLANE_OP_LSP_NOTIFY) {
			dplane_ctx_set_skip_kernel(context);
			dplane_ctx_set_status(context, ZEBRA_DPLANE_REQUEST_SUCCESS);
		}
		dplane_provider_enqueue_out_ctx(provider, context);
	}
	return 0;
}

static int on_late_init(struct event_loop *loop)
{
	(void)loop;
	return dplane_provider_register("no_fib", DPLANE_PRIO_PRE_KERNEL, DPLANE_PROV_FLAGS_DEFAULT,
					NULL, skip_kernel, NULL, NULL, NULL);
}

static int init(void)
{
	hook_register(frr_late_init, on_late_init);
	return 0;
}

FRR_MODULE_SETUP(.name = "zebra_no_fib", .version = DCM_VERSION,
		 .description = "Keeps zebra's routes from the kernel", .init = init);
