// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * FRR prints an LSP under its router's hostname, but names that router's neighbours by system ID,
 * and the JSON does not say which ID has which hostname. If the file also holds the output of `show
 * isis hostname`, that table gives the answer.
 *
 * Otherwise the IDs are inferred from the order. FRR lists LSPs by system ID, so the nth router
 * must have the nth lowest ID that any LSP mentions. This is trusted only if it makes every
 * adjacency two-way.
 */
#include "sim/input/isis_json.h"

#include <ctype.h>
#include <json.h>

#include "sim/input/rate.h"

#define ID_PATTERN    "xxxx.xxxx.xxxx"
#define ID_LENGTH     (sizeof(ID_PATTERN) - 1)
#define SUFFIX_LENGTH (sizeof(".00-00") - 1)
#define NO_ID	      UINT64_MAX

/* What FRR advertises for any link whose bandwidth is not configured. */
#define PLACEHOLDER_BPS 1e7

#define ADD_HOSTNAMES                                                                              \
	"Save the names too: vtysh -c 'show isis hostname' -c 'show isis database detail json'"

struct router {
	uint64_t id; /* first, for compare_ids() */
	char *label; /* as in the LSP ID: the system ID, or the start of the hostname */
	size_t line;
};

/*
 * A neighbour that an LSP lists. Each end is a router, or one of that router's LANs if its
 * pseudonode number is not 0.
 */
struct reach {
	uint32_t from;
	uint32_t to; /* once `to_id` is resolved; SIM_NONE if it has no LSP */
	uint8_t from_lan;
	uint8_t to_lan;
	uint64_t to_id;
	struct sim_link link;
};

struct database {
	struct sim_network *network;
	struct sim_place place; /* of the current LSP */
	const char *position;	/* where that LSP is in the text */

	struct router *routers; /* one for each node */
	size_t router_count;
	struct reach *reaches;
	size_t reach_count;
};

const char *sim_isis_json_start(const struct sim_text *text)
{
	for (const char *line = text->data; line; line = strchr(line, '\n')) {
		line += strspn(line, " \t\n");
		if (*line == '{')
			return line;
	}
	return NULL;
}

static json_object *member(json_object *object, const char *key, json_type type)
{
	json_object *value = NULL;

	json_object_object_get_ex(object, key, &value);
	return json_object_is_type(value, type) ? value : NULL;
}

static const char *string_member(json_object *object, const char *key)
{
	json_object *value = member(object, key, json_type_string);

	return value ? json_object_get_string(value) : "";
}

static size_t length_of(json_object *array)
{
	return array ? json_object_array_length(array) : 0;
}

static uint64_t parse_id(const char *text)
{
	char digits[ID_LENGTH + 1] = "", *to = digits;

	for (size_t i = 0; i < ID_LENGTH; i++) {
		if (ID_PATTERN[i] == '.' ? text[i] != '.' : !isxdigit((unsigned char)text[i]))
			return NO_ID;
		if (text[i] != '.')
			*to++ = text[i];
	}
	return strtoull(digits, NULL, 16);
}

/*
 * json-c keeps no line numbers. To have one for messages, find the key in the text, searching on
 * from the previous one.
 */
static void locate(struct database *database, const char *key)
{
	char *quoted = sim_format("\"%s\"", key);
	const char *found = strstr(database->position, quoted);

	for (; found && database->position < found; database->position++)
		database->place.line += *database->position == '\n';
	free(quoted);
}

static void read_capacity(const struct database *database, json_object *entry,
			  struct sim_link *link)
{
	const char *key = "maxBandwithBytesSec"; /* as FRR spells it */
	const char *specific = string_member(member(entry, "asla", json_type_object), key);
	const char *text = *specific ? specific : string_member(entry, key);
	double bps;

	if (!*text)
		return;
	bps = 8 * sim_parse_real(&database->place, key, text, 0, SIM_MAX_RATE_BPS / 8);
	link->placeholder = !*specific && bps == PLACEHOLDER_BPS;
	link->capacity_bps = bps >= SIM_MIN_CAPACITY_BPS ? bps : 0;
}

static void read_reach(struct database *database, json_object *entry, uint8_t lan)
{
	const char *id = string_member(entry, "id");
	json_object *metric = member(entry, "metric", json_type_int);
	json_object *delay = member(entry, "avgDelay", json_type_object);
	struct reach reach = { (uint32_t)database->router_count - 1, SIM_NONE, lan };

	/* Other topologies (RFC 5120) carry IPv6 over the same links. */
	if (!strcmp(string_member(entry, "mtId"), "MT"))
		return;
	reach.to_id = parse_id(id);
	if (reach.to_id == NO_ID || id[ID_LENGTH] != '.')
		sim_fail(&database->place, "this LSP's neighbour '%.80s' is not a system ID", id);
	if (!metric || json_object_get_int64(metric) < 0)
		sim_fail(&database->place, "this LSP gives no metric for its neighbour %.80s", id);
	if (json_object_get_int64(metric) > SIM_MAX_METRIC)
		return;
	reach.to_lan = (uint8_t)strtoul(id + ID_LENGTH + 1, NULL, 16);
	reach.link = (struct sim_link){
		.from = reach.from,
		.metric = (uint32_t)DCM_MAX(json_object_get_int(metric), 1),
		.delay_ms =
			(double)(json_object_get_uint64(member(delay, "microSec", json_type_int)) &
				 0xffffff) /
			1000,
		.line = database->place.line,
	};
	read_capacity(database, entry, &reach.link);
	if (database->reach_count == 2 * (size_t)SIM_MAX_ADJACENCIES)
		sim_fail(&database->place, "more links than the limit of %d", SIM_MAX_ADJACENCIES);
	SIM_APPEND(database->reaches, database->reach_count, reach);
}

static void add_router(struct database *database, json_object *lsp, char *label)
{
	const char *hostname = string_member(lsp, "hostname"), *bits = string_member(lsp, "attPOl");
	uint32_t n = sim_network_add_node(database->network, &database->place,
					  *hostname ? hostname : label);

	database->network->nodes[n].overloaded = *bits && bits[strlen(bits) - 1] == '1';
	SIM_APPEND(database->routers, database->router_count,
		   (struct router){ parse_id(label), label, database->place.line });
}

static void read_lsp(struct database *database, json_object *lsp)
{
	const char *id = string_member(member(lsp, "lsp", json_type_object), "id");
	json_object *entries = member(lsp, "extReach", json_type_array);
	size_t length = strlen(id) - DCM_MIN(strlen(id), SUFFIX_LENGTH);
	const char *suffix = id + length, *last;

	if (!length || suffix[0] != '.' || suffix[3] != '-')
		sim_fail(&database->place, "the LSP after this line has no valid ID: '%.80s'", id);
	locate(database, id);

	/* A purged LSP shows its holdtime in brackets. */
	if (member(lsp, "holdtime", json_type_string))
		return;
	if (!entries && member(lsp, "oldReachStyle", json_type_array))
		sim_fail(&database->place, "LSP %s has narrow metrics, and DCM needs wide ones",
			 id);
	if (!strcmp(suffix, ".00-00"))
		add_router(database, lsp, sim_format("%.*s", (int)length, id));

	/* ISO 10589 section 7.2.5: fragments count only together with number 0. */
	last = database->router_count ? database->routers[database->router_count - 1].label : "";
	if (strlen(last) != length || strncmp(last, id, length) != 0)
		return;
	for (size_t i = 0; i < length_of(entries); i++)
		read_reach(database, json_object_array_get_idx(entries, i),
			   (uint8_t)strtoul(suffix + 1, NULL, 16));
}

static json_object *choose_area(const struct sim_place *file, json_object *root, const char *name)
{
	json_object *areas = member(root, "areas", json_type_array);

	if (!length_of(areas))
		sim_fail(file,
			 "no \"areas\": expected the output of 'show isis database detail json'");
	if (!name && length_of(areas) > 1)
		sim_fail(file, "the dump holds %zu areas: choose one with --area NAME",
			 length_of(areas));
	for (size_t i = 0; i < length_of(areas); i++) {
		json_object *area = json_object_array_get_idx(areas, i);

		if (!name ||
		    !strcmp(name, string_member(member(area, "area", json_type_object), "name")))
			return area;
	}
	sim_fail(file, "the dump holds no area '%s'", name);
}

/*
 * Returns one level's LSPs. If both levels have the same number, they are taken to describe the
 * same network, and level 1 is used because IS-IS prefers it.
 */
static json_object *choose_level(struct database *database, json_object *area, uint32_t wanted)
{
	json_object *levels = member(area, "levels", json_type_array), *chosen = NULL;

	for (size_t i = 0; i < length_of(levels); i++) {
		json_object *level = json_object_array_get_idx(levels, i);
		json_object *lsps = member(level, "lsps", json_type_array);
		int64_t number = json_object_get_int64(member(level, "id", json_type_int));

		if (wanted ? number != wanted : length_of(lsps) < 2)
			continue;
		if (chosen && length_of(chosen) != length_of(lsps))
			sim_fail(&database->place,
				 "level 1 has %zu LSPs and level 2 has %zu: choose with --level",
				 length_of(chosen), length_of(lsps));
		if (chosen)
			continue;
		chosen = lsps;
		if (i) {
			locate(database, "lsps");
			database->position += *database->position != '\0';
		}
	}
	if (!chosen)
		sim_fail(&database->place, "the dump holds no network%s",
			 wanted ? " at that level" : ": it has fewer than two LSPs");
	locate(database, "lsps");
	return chosen;
}

/* A row of the table is the level or "*", the system ID, and the hostname. */
static void read_hostname(struct database *database, char *row)
{
	char *rest = row + strspn(row, " \t*"), *name;
	uint64_t id;

	if (isdigit((unsigned char)rest[0]) && isblank((unsigned char)rest[1]))
		rest += 1 + strspn(rest + 1, " \t");
	id = parse_id(rest);
	if (id == NO_ID)
		return;
	name = sim_trim(rest + ID_LENGTH);
	for (size_t n = 0; n < database->router_count; n++) {
		struct router *router = &database->routers[n];

		if (strcmp(database->network->nodes[n].name, name) != 0)
			continue;
		if (router->id != NO_ID && router->id != id)
			sim_fail(&(struct sim_place){ database->place.source, router->line },
				 "two system IDs have the hostname '%s'", name);
		router->id = id;
	}
}

static void read_hostnames(struct database *database, const char *from, const char *end)
{
	while (from < end) {
		size_t length = strcspn(from, "\n");
		char *row = sim_format("%.*s", (int)length, from);

		read_hostname(database, row);
		free(row);
		from += length + 1;
	}
}

static int compare_ids(const void *left, const void *right)
{
	return dcm_compare(*(const uint64_t *)left, *(const uint64_t *)right);
}

/* Returns whether any ID had to be inferred. */
static bool infer_ids(struct database *database)
{
	uint64_t *ids = sim_alloc(database->reach_count + database->router_count, sizeof(*ids));
	size_t count = 0, distinct = 0;
	bool inferred = false;

	for (size_t i = 0; i < database->reach_count; i++)
		ids[count++] = database->reaches[i].to_id;
	for (size_t n = 0; n < database->router_count; n++)
		if (database->routers[n].id != NO_ID)
			ids[count++] = database->routers[n].id;
	sim_sort(ids, count, sizeof(*ids), compare_ids);
	for (size_t i = 0; i < count; i++)
		if (!distinct || ids[distinct - 1] != ids[i])
			ids[distinct++] = ids[i];

	for (size_t n = 0; n < database->router_count; n++) {
		struct router *router = &database->routers[n];

		if (router->id != NO_ID)
			continue;
		if (distinct != database->router_count)
			sim_fail(
				&(struct sim_place){ database->place.source, router->line },
				"cannot tell the system ID of %s: %zu routers have LSPs, and %zu are mentioned. " ADD_HOSTNAMES,
				router->label, database->router_count, distinct);
		router->id = ids[n];
		inferred = true;
	}
	free(ids);
	return inferred;
}

static int compare_reaches(const void *left, const void *right)
{
	const struct reach *a = left, *b = right;
	int order = dcm_compare((uint64_t)a->from << 8 | a->from_lan,
				(uint64_t)b->from << 8 | b->from_lan);

	return order ? order
		     : dcm_compare((uint64_t)a->to << 8 | a->to_lan,
				   (uint64_t)b->to << 8 | b->to_lan);
}

/* The first entry that does not sort before `key`. */
static const struct reach *find_reach(const struct reach *sorted, size_t count,
				      const struct reach *key)
{
	while (count) {
		size_t half = count / 2;
		bool before = compare_reaches(&sorted[half], key) < 0;

		sorted += before ? half + 1 : 0;
		count = before ? count - half - 1 : half;
	}
	return sorted;
}

static bool is_two_way(const struct reach *sorted, size_t count, const struct reach *reach)
{
	const struct reach back = { reach->to, reach->from, reach->to_lan, reach->from_lan };

	return (reach->to != reach->from || reach->to_lan != reach->from_lan) &&
	       bsearch(&back, sorted, count, sizeof(back), compare_reaches);
}

static void add_link(struct database *database, const struct reach *sorted,
		     const struct reach *reach)
{
	const struct sim_place place = { database->place.source, reach->link.line };
	const struct reach lan = { .from = reach->to, .from_lan = reach->to_lan };
	const size_t count = database->reach_count;
	struct sim_network *network = database->network;
	uint32_t link = SIM_NONE;

	if (!reach->to_lan) {
		sim_network_add_adjacency(network, &place,
					  sim_network_add_link(network, &reach->link), reach->to);
		return;
	}
	for (const struct reach *peer = find_reach(sorted, count, &lan);
	     peer < sorted + count && peer->from == lan.from && peer->from_lan == lan.from_lan;
	     peer++) {
		if (peer->to == reach->from || peer->to_lan || !is_two_way(sorted, count, peer))
			continue;
		if (link == SIM_NONE)
			link = sim_network_add_link(network, &reach->link);
		sim_network_add_adjacency(network, &place, link, peer->to);
	}
}

static void add_links(struct database *database, bool inferred)
{
	const size_t count = database->reach_count;
	struct reach *sorted;

	for (size_t n = 1; n < database->router_count; n++)
		if (database->routers[n].id <= database->routers[n - 1].id)
			sim_fail(&(struct sim_place){ database->place.source,
						      database->routers[n].line },
				 "the LSP of %s is repeated, or out of FRR's order",
				 database->routers[n].label);
	for (struct reach *reach = database->reaches; reach < database->reaches + count; reach++) {
		const struct router *to = bsearch(&reach->to_id, database->routers,
						  database->router_count, sizeof(*to), compare_ids);

		reach->to = to ? (uint32_t)(to - database->routers) : SIM_NONE;
	}
	sorted = sim_copy(database->reaches, count, sizeof(*sorted));
	sim_sort(sorted, count, sizeof(*sorted), compare_reaches);

	for (struct reach *reach = database->reaches; reach < database->reaches + count; reach++) {
		bool two_way = is_two_way(sorted, count, reach);

		if (!two_way && inferred)
			sim_fail(
				&(struct sim_place){ database->place.source, reach->link.line },
				"cannot be sure of the system IDs, as an adjacency of %s seems one-way. " ADD_HOSTNAMES,
				database->routers[reach->from].label);
		if (two_way && !reach->from_lan)
			add_link(database, sorted, reach);
	}
	free(sorted);
}

static json_object *parse(const struct sim_text *text, const char *start, const char **end)
{
	json_tokener *tokener = json_tokener_new();
	json_object *root;

	if (!tokener)
		sim_fail(NULL, "out of memory");
	root = json_tokener_parse_ex(tokener, start, (int)strlen(start));
	*end = start + json_tokener_get_parse_end(tokener);
	if (!root) {
		enum json_tokener_error error = json_tokener_get_error(tokener);
		struct sim_place place = sim_text_place(text, *end);

		sim_fail(&place, "not valid JSON: %s",
			 error == json_tokener_continue ? "the file is cut short"
							: json_tokener_error_desc(error));
	}
	json_tokener_free(tokener);
	if (strchr(*end, '{')) {
		struct sim_place place = sim_text_place(text, strchr(*end, '{'));

		sim_fail(&place, "a second JSON document starts here: keep only one dump");
	}
	return root;
}

void sim_isis_json_read(const struct sim_text *text, const char *area_name, uint32_t level,
			struct sim_network *network)
{
	const char *start = sim_isis_json_start(text), *end;
	struct database database = { network, sim_text_place(text, start), start };
	json_object *root = parse(text, start, &end);
	json_object *area = choose_area(&database.place, root, area_name);
	json_object *lsps = choose_level(&database, area, level);

	for (size_t i = 0; i < length_of(lsps); i++)
		read_lsp(&database, json_object_array_get_idx(lsps, i));
	json_object_put(root);
	if (!database.reach_count)
		sim_fail(&database.place,
			 "no LSP lists a neighbour: was 'detail' left out of the command?");

	read_hostnames(&database, text->data, start);
	read_hostnames(&database, end, end + strlen(end));
	add_links(&database, infer_ids(&database));
	sim_network_seal(network);

	for (size_t n = 0; n < database.router_count; n++)
		free(database.routers[n].label);
	free(database.routers);
	free(database.reaches);
}
