// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/config/nb.h"

#include "igp_dcm/host/host.h"

/* Reads every number below `dnode`. Each leaf has the name of the setting that it holds. */
static void read_numbers(const struct lyd_node *dnode, struct dcm_config *config)
{
	const struct lyd_node *node;

	dcm_config_defaults(config);
	LYD_TREE_DFS_BEGIN(dnode, node)
	{
		const struct dcm_setting *setting = dcm_setting_find(LYD_NAME(node));

		if (setting)
			dcm_setting_set(setting, config, yang_dnode_get_uint32(node, NULL));
		LYD_TREE_DFS_END(dnode, node);
	}
}

static void read_name(const struct lyd_node *dnode, const char *leaf, char name[DCM_NAME_SIZE])
{
	const struct lyd_node *node = yang_dnode_get(dnode, leaf);

	if (node)
		strlcpy(name, lyd_get_value(node), DCM_NAME_SIZE);
}

static int read_offload(const struct lyd_node *dnode, void *arg)
{
	struct dcm_config *config = arg;

	config->via[yang_dnode_get_uint8(dnode, "algorithm")] = yang_dnode_get_uint8(dnode, "via");
	return YANG_ITER_CONTINUE;
}

void igp_dcm_nb_read_offloads(const struct lyd_node *dnode, struct dcm_config *config)
{
	yang_dnode_iterate(read_offload, config, dnode, "offload");
}

/*
 * Returns the index of a leaf's value among `words`. An absent leaf gives 0, which is the default.
 */
static unsigned int read_word(const struct lyd_node *dnode, const char *leaf,
			      const char *const *words, unsigned int count)
{
	const struct lyd_node *node = yang_dnode_get(dnode, leaf);

	for (unsigned int i = 0; node && i < count; i++)
		if (words[i] && strmatch(words[i], lyd_get_value(node)))
			return i;
	return 0;
}

static void read_strategy(const struct lyd_node *dnode, struct dcm_config *config)
{
	static const char *const traffic[] = { "measure", "estimate" };

	config->strategy = read_word(dnode, "strategy/type", dcm_strategy_names,
				     DCM_STRATEGY_COUNT);
	config->paths.source = read_word(dnode, "strategy/paths", dcm_path_source_names,
					 DCM_PATHS_COUNT);
	config->objective = read_word(dnode, "strategy/objective", dcm_objective_names,
				      DCM_OBJECTIVE_COUNT);
	config->selection = read_word(dnode, "strategy/selection", dcm_selection_names,
				      DCM_SELECTION_COUNT);
	config->estimate_traffic = read_word(dnode, "strategy/traffic", traffic,
					     array_size(traffic));
}

static void read_names(const struct lyd_node *dnode, const char *leaf_list,
		       char names[IGP_DCM_MAX_AVOIDED][DCM_NAME_SIZE])
{
	const struct lyd_node *node;
	size_t count = 0;

	LY_LIST_FOR (lyd_child(dnode), node)
		if (strmatch(LYD_NAME(node), leaf_list) && count < IGP_DCM_MAX_AVOIDED)
			strlcpy(names[count++], lyd_get_value(node), DCM_NAME_SIZE);
}

void igp_dcm_nb_read(const struct lyd_node *dnode, struct igp_dcm_settings *settings)
{
	static const char *const dataplanes[] = { "sr-mpls", "srv6" };
	static const char *const switches[] = { "on", "off" };

	memset(settings, 0, sizeof(*settings));
	read_numbers(dnode, &settings->engine);
	settings->engine.dataplane = read_word(dnode, "dataplane", dataplanes,
					       array_size(dataplanes));
	igp_dcm_nb_read_offloads(dnode, &settings->engine);
	read_strategy(dnode, &settings->engine);
	settings->engine.load.advertise = yang_dnode_exists(dnode, "advertise-load");
	settings->engine.rebalance.enabled = yang_dnode_exists(dnode, "ecmp-rebalance");
	settings->engine.dry_run = yang_dnode_exists(dnode, "dry-run");
	settings->engine.skip_verification = read_word(dnode, "verify", switches,
						       array_size(switches));
	read_name(dnode, "congestion-affinity", settings->congestion_affinity);
	read_name(dnode, "high-utilization-affinity", settings->high_utilization_affinity);
	read_name(dnode, "ipv4-prefix-list", settings->ipv4_prefix_list);
	read_name(dnode, "ipv6-prefix-list", settings->ipv6_prefix_list);
	read_names(dnode, "avoid-router", settings->avoided_routers);
	read_names(dnode, "avoid-affinity", settings->avoided_affinities);
}

int igp_dcm_nb_validate(struct nb_cb_pre_validate_args *args)
{
	struct igp_dcm_settings settings;

	igp_dcm_nb_read(args->dnode, &settings);
	if (!dcm_config_check(&settings.engine, args->errmsg, args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

int igp_dcm_nb_interface_validate(struct nb_cb_pre_validate_args *args)
{
	struct dcm_config config;

	read_numbers(args->dnode, &config);
	if (!dcm_thresholds_check(&config.thresholds, args->errmsg, args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

void igp_dcm_nb_interface_apply(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *dnode = args->dnode;
	struct interface *ifp = nb_running_get_entry(dnode, NULL, false);
	struct igp_dcm_interface_settings settings = {
		.no_offload = yang_dnode_exists(dnode, "no-offload"),
		.no_detour = yang_dnode_exists(dnode, "no-detour"),
		.has_thresholds = yang_dnode_exists(dnode, "thresholds"),
	};
	struct dcm_config config;
	bool configured;

	if (!ifp)
		return;
	if (yang_dnode_exists(dnode, "capacity"))
		settings.capacity_mbps = yang_dnode_get_uint32(dnode, "capacity");
	read_numbers(dnode, &config);
	settings.thresholds = config.thresholds;

	configured = settings.capacity_mbps || settings.no_offload || settings.no_detour ||
		     settings.has_thresholds;
	igp_dcm_configure_interface(ifp, configured ? &settings : NULL);
}

int igp_dcm_nb_create(struct nb_cb_create_args *args)
{
	return NB_OK;
}

int igp_dcm_nb_modify(struct nb_cb_modify_args *args)
{
	return NB_OK;
}

int igp_dcm_nb_destroy(struct nb_cb_destroy_args *args)
{
	return NB_OK;
}
