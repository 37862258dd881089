// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/config/line.h"

#include "igp_dcm/config/model.h"

/* These are the longest names that FRR's own models allow. */
#define AFFINITY_LENGTH	   32
#define PREFIX_LIST_LENGTH 128

#define NUMBER_KIND(id, keyword, ...) { keyword, { keyword } },

static const struct igp_dcm_line_kind kinds[] = {
	{ "congestion-affinity", { "affinity", "congestion" }, .max_name_length = AFFINITY_LENGTH },
	{ "high-utilization-affinity",
	  { "affinity", "high-utilization" },
	  .max_name_length = AFFINITY_LENGTH },
	{ "offload", { "offload" }, IGP_DCM_SHAPE_OFFLOAD },
	{ "thresholds", { "thresholds" }, IGP_DCM_SHAPE_GROUP },
	{ "smoothing", { "smoothing" }, IGP_DCM_SHAPE_GROUP },
	{ "damping", { "damping" }, IGP_DCM_SHAPE_GROUP },
	{ "ipv4-prefix-list", { "ip", "prefix-list" }, .max_name_length = PREFIX_LIST_LENGTH },
	{ "ipv6-prefix-list", { "ipv6", "prefix-list" }, .max_name_length = PREFIX_LIST_LENGTH },
	{ "dry-run", { "dry-run" } },
	{ "dataplane", { "dataplane" } },
	{ "verify", { "verify" } },
	{ "strategy", { "strategy" }, IGP_DCM_SHAPE_VARIANT },
	{ "advertise-load", { "advertise-load" }, IGP_DCM_SHAPE_GROUP },
	{ "ecmp-rebalance", { "ecmp-rebalance" }, IGP_DCM_SHAPE_GROUP },
	{ "avoid-router", { "avoid", "router" }, IGP_DCM_SHAPE_NAME_SET, DCM_NAME_SIZE - 1 },
	{ "avoid-affinity", { "avoid", "affinity" }, IGP_DCM_SHAPE_NAME_SET, AFFINITY_LENGTH },
	{ "capacity", { "capacity" } },
	{ "no-offload", { "no-offload" } },
	{ "no-detour", { "no-detour" } },
	IGP_DCM_NUMBER_LINES(NUMBER_KIND)
};

const struct igp_dcm_line_kind *igp_dcm_line_kind_find(const char *node)
{
	for (size_t i = 0; i < array_size(kinds); i++)
		if (strmatch(kinds[i].node, node))
			return &kinds[i];
	return NULL;
}

const char *igp_dcm_line_word(const struct igp_dcm_line *line, int index)
{
	const struct cmd_token *token = line->args[index];

	return token->type == WORD_TKN ? token->text : token->arg;
}

bool igp_dcm_line_split(struct igp_dcm_line *line, int argc, struct cmd_token **argv)
{
	int first = 0;

	line->no = strmatch(argv[0]->text, "no");
	if (argv_find(argv, argc, "dcm", &first) || line->no)
		first++;

	for (line->kind = kinds; line->kind < kinds + array_size(kinds); line->kind++) {
		const char *const *keywords = line->kind->keywords;
		int end = first + (keywords[1] ? 2 : 1);

		if (end > argc || !strmatch(argv[first]->text, keywords[0]) ||
		    (keywords[1] && !strmatch(argv[first + 1]->text, keywords[1])))
			continue;
		line->args = argv + end;
		line->count = argc - end;
		line->first_pair = line->kind->shape == IGP_DCM_SHAPE_VARIANT;
		return true;
	}
	return false;
}

static bool parse_number(const char *text, uint32_t minimum, uint32_t maximum, uint32_t *number)
{
	char *end;
	long long value = strtoll(text, &end, 10);

	*number = (uint32_t)value;
	return !*end && value >= minimum && value <= maximum;
}

static bool check_number(const char *name, const char *text, struct dcm_config *config, char *error,
			 size_t size)
{
	static const struct dcm_setting capacity = {
		.name = "capacity",
		.minimum = DCM_CAPACITY_MIN_MBPS,
		.maximum = DCM_CAPACITY_MAX_MBPS,
		.unit = "Mbit/s",
	};
	const struct dcm_setting *setting = strmatch(name, capacity.name) ? &capacity
									  : dcm_setting_find(name);
	uint32_t value;

	/* This value is a keyword and not a number, so the command's syntax has checked it. */
	if (!setting)
		return true;

	if (!parse_number(text, setting->minimum, setting->maximum, &value)) {
		snprintf(error, size, "%s (%.32s) must be a whole number from %u to %u %s", name,
			 text, setting->minimum, setting->maximum, setting->unit);
		return false;
	}
	if (setting != &capacity)
		dcm_setting_set(setting, config, value);
	return true;
}

static bool check_offload(const char *algorithm, const char *via, struct dcm_config *config,
			  char *error, size_t size)
{
	uint32_t base;
	uint32_t ofa;

	if (!parse_number(algorithm, 0, 0, &base) &&
	    !parse_number(algorithm, DCM_FLEX_FIRST, UINT8_MAX, &base)) {
		snprintf(error, size, "algorithm (%.32s) must be 0 or from %u to %u", algorithm,
			 DCM_FLEX_FIRST, UINT8_MAX);
		return false;
	}
	if (!parse_number(via, DCM_FLEX_FIRST, UINT8_MAX, &ofa)) {
		snprintf(error, size, "via (%.32s) must be a Flex-Algo, from %u to %u", via,
			 DCM_FLEX_FIRST, UINT8_MAX);
		return false;
	}
	config->via[base] = (uint8_t)ofa;
	return true;
}

static bool check_name(const struct igp_dcm_line_kind *kind, const char *name, char *error,
		       size_t size)
{
	if (strlen(name) > kind->max_name_length) {
		snprintf(error, size, "the name after %s %s must be at most %zu bytes long",
			 kind->keywords[0], kind->keywords[1], kind->max_name_length);
		return false;
	}
	/* The name becomes part of an XPath, which has no way to escape a quote. */
	if (kind->shape == IGP_DCM_SHAPE_NAME_SET && strchr(name, '\'') && strchr(name, '"')) {
		snprintf(error, size, "the name after %s %s must not have both kinds of quote",
			 kind->keywords[0], kind->keywords[1]);
		return false;
	}
	return true;
}

static bool check_values(const struct igp_dcm_line *line, struct dcm_config *config, char *error,
			 size_t size)
{
	const struct igp_dcm_line_kind *kind = line->kind;
	struct cmd_token **args = line->args;

	if (!line->count)
		return true;
	if (kind->max_name_length)
		return check_name(kind, args[0]->arg, error, size);
	if (kind->shape == IGP_DCM_SHAPE_OFFLOAD)
		return check_offload(args[1]->arg, args[3]->arg, config, error, size);
	if (kind->shape == IGP_DCM_SHAPE_LEAF)
		return check_number(kind->node, args[0]->arg, config, error, size);

	for (int i = line->first_pair; i + 1 < line->count; i += 2)
		if (!check_number(igp_dcm_line_word(line, i), args[i + 1]->arg, config, error,
				  size))
			return false;
	return true;
}

bool igp_dcm_line_check(const struct igp_dcm_line *line, struct dcm_config *config, char *error,
			size_t size)
{
	/* No line depends on another, so removing one breaks no rule. */
	if (line->no && line->kind->shape != IGP_DCM_SHAPE_NAME_SET)
		return true;
	return check_values(line, config, error, size) && dcm_config_check(config, error, size);
}
