// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The routers' settings, as they are written in FRR's configuration. The command line uses the
 * same words. The names, ranges and defaults of numbers come from the engine's table of settings.
 */
#ifndef SIM_FRR_CONF_H
#define SIM_FRR_CONF_H

#include "sim/input/text.h"
#include "sim/scenario/settings.h"

/*
 * Sets strategy, paths, objective, selection, traffic or avoid. Returns false for any other name.
 */
bool sim_settings_choose(struct sim_settings *settings, const struct sim_place *place,
			 const char *name, const char *word);

/* Sets one of the engine's numbers from text. */
void sim_settings_set(struct sim_settings *settings, const struct sim_place *place,
		      const struct dcm_setting *setting, const char *word);

/* Reads a file that holds a dcm block, alone or within a router's whole configuration. */
void sim_settings_read(struct sim_settings *settings, const char *path,
		       const struct sim_dialect *dialect);

#endif /* SIM_FRR_CONF_H */
