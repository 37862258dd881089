// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's labels in the offloading Flex-Algo (OFA). There is one for each destination.
 *
 * Every change to a label is held back by the same rule as in the modules (dcm_label_hold.h). So a
 * label has the next hops that the IGP has computed and those that are installed, and for a time
 * the two can differ.
 */
#ifndef SIM_LABELS_H
#define SIM_LABELS_H

#include "sim/model/lsdb.h"

struct sim_labels;

/* The labels start out installed, as computed from `lsdb`. */
struct sim_labels *sim_labels_new(const struct sim_world *world, uint32_t router,
				  struct sim_lsdb *lsdb);
void sim_labels_free(struct sim_labels *labels);

/* Takes in an SPF run, and schedules `changed` for each time at which the kernel may follow it. */
void sim_labels_update(struct sim_labels *labels, struct sim_lsdb *lsdb, sim_event_fn *changed,
		       void *arg);

/* A label that does not exist has no next hops. */
void sim_labels_computed(struct sim_labels *labels, uint32_t destination, struct sim_hops *hops);
void sim_labels_installed(struct sim_labels *labels, uint32_t destination, struct sim_hops *hops);

#endif /* SIM_LABELS_H */
