// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "sim/output/output.h"

void sim_output_event(const struct sim_network *network, double time_s, uint32_t router,
		      uint32_t link, const struct dcm_event *event)
{
	char *name = link != SIM_NONE ? sim_link_name(network, link)
				      : sim_printable(network->nodes[router].name);

	sim_print(stderr, "%9.3f  %s: %s", time_s, name, dcm_event_name(event->type));
	if (event->reason)
		sim_print(stderr, " (%s)", dcm_reason_name(event->reason));
	if (link != SIM_NONE)
		sim_print(stderr, ", load %.1f%%, moved %.1f%%", event->load_percent,
			  event->share_percent);
	if (event->prefixes)
		sim_print(stderr, ", prefixes %u", event->prefixes);
	sim_print(stderr, "\n");
	free(name);
}

/* On a terminal, each line overwrites the one before. */
void sim_output_progress(size_t done, size_t count, double elapsed_s)
{
	bool overwrite = isatty(STDERR_FILENO) && done < count;
	double left_s = elapsed_s * (double)(count - done) / (double)done;

	sim_print(stderr, "dcm-sim: %zu of %zu failures done, about %.0f s left%s", done, count,
		  left_s, overwrite ? "    \r" : "\n");
}
