// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/backup/dcm_backup_path.h"

#include "lib/link/dcm_signal.h"

/* The shortest-path trees that serve all destinations with the same backup. */
struct trees {
	const struct dcm_view *view;
	const struct dcm_topology *topology;
	struct dcm_explicit_path first_hop;
	struct dcm_spf own;
	struct dcm_spf neighbor;
	struct dcm_spf release; /* from the release point, only for a remote LFA */
	struct dcm_spf around;	/* from the neighbour, never through us */
};

static bool find_first_hop(struct trees *trees, const struct dcm_hop *hop)
{
	const struct dcm_graph *graph = trees->topology->graph;
	uint32_t self = trees->topology->self;

	for (uint32_t i = graph->first_out[self]; i < graph->first_out[self + 1]; i++) {
		uint32_t to = graph->links[i].to_index;

		if (graph->links[i].port != hop->port)
			continue;
		trees->first_hop = (struct dcm_explicit_path){ 1, 1, { i } };
		if (graph->links[i].to == hop->neighbor)
			return true;
		for (uint32_t j = graph->first_out[to];
		     graph->nodes[to].pseudonode && j < graph->first_out[to + 1]; j++) {
			trees->first_hop = (struct dcm_explicit_path){ 1, 2, { i, j } };
			if (graph->links[j].to == hop->neighbor)
				return true;
		}
	}
	return false;
}

static bool run_spf(struct dcm_spf *spf, const struct dcm_graph *graph, uint32_t root,
		    uint32_t closed)
{
	if (!dcm_spf_init(spf, graph, root, 0))
		return false;
	for (uint32_t i = 0; closed != DCM_NO_INDEX && i < graph->link_count; i++)
		spf->admitted[i] &= graph->links[i].to_index != closed;
	return dcm_spf_run(spf);
}

static enum dcm_reason trees_init(struct trees *trees, const struct dcm_view *view,
				  const struct dcm_destination *destination)
{
	const struct dcm_backup *backup = &destination->backup;
	const struct dcm_topology *topology = dcm_view_topology(view, destination);
	enum dcm_reason fault = dcm_view_fault(view, destination);
	const struct dcm_graph *graph = topology->graph;
	uint32_t neighbor;
	uint32_t release;

	*trees = (struct trees){ .view = view, .topology = topology };
	if (fault)
		return fault;
	if (!backup->hop.port || !find_first_hop(trees, &backup->hop))
		return DCM_REASON_NO_BACKUP;
	neighbor = dcm_graph_find_node(graph, backup->hop.neighbor);
	release = backup->loose ? dcm_graph_find_node(graph, backup->release) : neighbor;
	if (release == DCM_NO_INDEX)
		return DCM_REASON_NO_BACKUP;

	if (!run_spf(&trees->own, graph, topology->self, DCM_NO_INDEX) ||
	    !run_spf(&trees->neighbor, graph, neighbor, DCM_NO_INDEX) ||
	    !run_spf(&trees->around, graph, neighbor, topology->self) ||
	    (release != neighbor && !run_spf(&trees->release, graph, release, DCM_NO_INDEX)))
		return DCM_REASON_NO_MEMORY;
	return DCM_REASON_NONE;
}

static void trees_fini(struct trees *trees)
{
	dcm_spf_fini(&trees->own);
	dcm_spf_fini(&trees->neighbor);
	dcm_spf_fini(&trees->release);
	dcm_spf_fini(&trees->around);
}

/*
 * How much further from an exit the root of `spf` is than we are. A packet that has gone further
 * than this from that root is nearer to the prefix than we are, whichever exit it is bound for. So
 * only the routers within this distance can rank as high as we do.
 */
static int64_t slack(const struct trees *trees, const struct dcm_spf *spf, uint32_t exit)
{
	return (int64_t)spf->distance[exit] - (int64_t)trees->own.distance[exit];
}

/*
 * Chooses the exit that is nearest for the root of `spf`. All exits are equally good for us, so the
 * prefix's metrics at them cancel out, and the slack is enough to compare them.
 */
static uint32_t choose_exit(const struct trees *trees, const struct dcm_spf *spf,
			    const struct dcm_destination *destination)
{
	uint32_t best = DCM_NO_INDEX;

	DCM_EACH (destination->exits, destination->exit_count, exit) {
		uint32_t node = dcm_graph_find_node(spf->graph, exit->node);

		if (node == DCM_NO_INDEX || spf->distance[node] == DCM_UNREACHABLE ||
		    trees->own.distance[node] == DCM_UNREACHABLE)
			continue;
		if (best == DCM_NO_INDEX || slack(trees, spf, node) < slack(trees, spf, best))
			best = node;
	}
	return best;
}

/*
 * Checks that traffic released at the root of `spf` can meet no router that ranks as high as we do.
 * If it could meet us, this is no loop-free alternate, and only labels could make it safe.
 */
static enum dcm_reason check_ranks(const struct trees *trees, const struct dcm_spf *spf,
				   uint32_t exit)
{
	const struct dcm_graph *graph = spf->graph;
	const uint32_t self = trees->topology->self;
	const int64_t reach = slack(trees, spf, exit);

	if (spf->distance[self] != DCM_UNREACHABLE && (int64_t)spf->distance[self] <= reach)
		return DCM_REASON_NO_LABEL;
	for (uint32_t node = 0; node < graph->node_count; node++) {
		int64_t distance = (int64_t)spf->distance[node];

		if (spf->distance[node] != DCM_UNREACHABLE && dcm_graph_activates(graph, node) &&
		    (distance < reach || (distance == reach && node > self)))
			return DCM_REASON_MAY_LOOP;
	}
	return DCM_REASON_NONE;
}

static bool add_links(struct dcm_path *path, const uint32_t *links, size_t count)
{
	uint32_t *all = reallocarray(path->links, path->link_count + count + 1, sizeof(*all));

	if (!all)
		return false;
	path->links = all;
	for (size_t i = 0; i < count; i++)
		all[path->link_count++] = links[i];
	return true;
}

static bool add_paths(struct dcm_path *path, struct dcm_spf *spf, uint32_t node)
{
	struct dcm_path part;
	bool added = dcm_spf_path(spf, &node, 1, &part) &&
		     add_links(path, part.links, part.link_count);

	dcm_path_fini(&part);
	return added;
}

/*
 * Adds the links of a remote LFA's tunnel. No router inside it may activate backups, since it could
 * put the tunnel itself on one.
 */
static enum dcm_reason add_tunnel(struct trees *trees, struct dcm_path *path)
{
	const struct dcm_graph *graph = trees->topology->graph;
	uint32_t first = path->link_count;

	if (trees->neighbor.distance[trees->release.root] == DCM_UNREACHABLE)
		return DCM_REASON_NO_BACKUP;
	if (!add_paths(path, &trees->neighbor, trees->release.root))
		return DCM_REASON_NO_MEMORY;
	for (uint32_t i = first; i < path->link_count; i++) {
		uint32_t node = graph->links[path->links[i]].from_index;

		if (node == trees->topology->self || dcm_graph_activates(graph, node))
			return DCM_REASON_MAY_LOOP;
	}
	return DCM_REASON_NONE;
}

static enum dcm_reason find_loose(struct trees *trees, const struct dcm_destination *destination,
				  struct dcm_detour *detour)
{
	struct dcm_spf *spf = trees->release.graph ? &trees->release : &trees->neighbor;
	uint32_t exit = choose_exit(trees, spf, destination);
	enum dcm_reason reason;

	if (!destination->backup.loose)
		return DCM_REASON_NO_LABEL;
	if (exit == DCM_NO_INDEX)
		return DCM_REASON_NO_BACKUP;
	reason = check_ranks(trees, spf, exit);
	if (reason)
		return reason;
	if (!add_links(&detour->path, trees->first_hop.links, trees->first_hop.link_count))
		return DCM_REASON_NO_MEMORY;
	if (spf == &trees->release)
		reason = add_tunnel(trees, &detour->path);
	if (!reason && !add_paths(&detour->path, spf, exit))
		reason = DCM_REASON_NO_MEMORY;
	detour->exit = spf->graph->nodes[exit].id;
	return reason;
}

/* Extends a path by one shortest path to `node`. Returns false if the result is too long. */
static bool extend_path(const struct dcm_spf *spf, uint32_t node, struct dcm_explicit_path *path)
{
	const struct dcm_graph *graph = spf->graph;
	uint32_t back[2 * DCM_MAX_SEGMENTS];
	size_t count = 0;

	while (node != spf->root) {
		const uint32_t *link = &graph->in_links[graph->first_in[node]];

		if (path->link_count + count == 2 * (size_t)DCM_MAX_SEGMENTS)
			return false;
		while (!dcm_spf_uses(spf, *link))
			link++;
		back[count++] = *link;
		path->hop_count += !graph->nodes[node].pseudonode;
		node = graph->links[*link].from_index;
	}
	while (count)
		path->links[path->link_count++] = back[--count];
	return true;
}

static enum dcm_reason find_strict(const struct trees *trees,
				   const struct dcm_destination *destination,
				   struct dcm_detour *detour)
{
	uint32_t exit = choose_exit(trees, &trees->around, destination);
	struct dcm_explicit_path path = trees->first_hop;
	struct dcm_target target;

	if (exit == DCM_NO_INDEX || !extend_path(&trees->around, exit, &path) ||
	    !dcm_config_allows_labels(trees->view->config, path.hop_count) ||
	    !dcm_explicit_path_target(trees->topology->graph, &path, &target))
		return DCM_REASON_NO_LABEL;
	detour->exit = target.exit;
	detour->strict = true;
	return add_links(&detour->path, path.links, path.link_count) ? DCM_REASON_NONE
								     : DCM_REASON_NO_MEMORY;
}

static enum dcm_reason link_fault(const struct trees *trees, uint32_t index)
{
	enum dcm_reason closure = dcm_signal_link_closure(trees->view->ports, trees->topology,
							  index);
	const struct dcm_link *link = &trees->topology->graph->links[index];
	const struct dcm_config *config = trees->view->config;
	const struct dcm_node *from = &trees->topology->graph->nodes[link->from_index];
	bool own = link->from_index == trees->topology->self;

	if (!link->two_way)
		return DCM_REASON_ONE_WAY_LINK;
	if (closure)
		return closure;
	/* The IGP drops such a backup too, but only with its next SPF. */
	if (!own && from->overloaded)
		return DCM_REASON_NO_BACKUP;
	if (own ? dcm_port_is_congested(trees->view->ports, link->port)
		: dcm_affinity_has(&link->affinity, config->congestion_bit))
		return DCM_REASON_BUSY;
	if (dcm_affinity_intersects(&link->affinity, &config->avoided_bits) ||
	    (!own && from->avoided))
		return DCM_REASON_AVOIDED;
	return DCM_REASON_NONE;
}

static void inspect(const struct trees *trees, struct dcm_detour *detour)
{
	const struct dcm_graph *graph = trees->topology->graph;
	uint64_t signature = detour->strict;

	DCM_EACH (detour->path.links, detour->path.link_count, index) {
		signature += graph->links[*index].key;
		if (!detour->reason)
			dcm_detour_blame(detour, link_fault(trees, *index), *index);
	}
	dcm_detour_find_bottleneck(detour, graph);
	detour->path.signature = detour->reason ? 0 : signature;
}

static struct dcm_detour find(struct trees *trees, const struct dcm_destination *destination)
{
	struct dcm_detour detour = dcm_no_detour(DCM_REASON_NONE);
	enum dcm_reason reason = find_strict(trees, destination, &detour);

	if (reason == DCM_REASON_NO_LABEL)
		reason = find_loose(trees, destination, &detour);
	if (!reason) {
		detour.path.hops = dcm_array_copy(&destination->backup.hop, 1,
						  sizeof(*detour.path.hops));
		reason = detour.path.hops ? DCM_REASON_NONE : DCM_REASON_NO_MEMORY;
	}
	if (reason) {
		dcm_path_fini(&detour.path);
		return dcm_no_detour(reason);
	}
	detour.path.hop_count = 1;
	inspect(trees, &detour);
	return detour;
}

static bool are_alike(const struct dcm_destination *a, const struct dcm_destination *b)
{
	return a->topology == b->topology && a->algorithm == b->algorithm &&
	       dcm_backup_signature(&a->backup) == dcm_backup_signature(&b->backup);
}

static void refresh_alike(const struct dcm_context *ctx, const struct dcm_destination *first,
			  uint64_t now_ms)
{
	struct trees trees;
	enum dcm_reason fault = trees_init(&trees, &ctx->view, first);

	DCM_EACH_DESTINATION (ctx->view.table, destination) {
		struct dcm_track *track = dcm_track_of(ctx, destination);
		struct dcm_detour detour;

		if (!track->pending || !are_alike(first, destination))
			continue;
		detour = fault ? dcm_no_detour(fault) : find(&trees, destination);
		dcm_track_set(track, &detour, now_ms);
	}
	trees_fini(&trees);
}

void dcm_backup_refresh(const struct dcm_context *ctx, uint64_t now_ms)
{
	dcm_track_refresh(ctx, refresh_alike, now_ms);
}

static struct dcm_target target_of(const struct dcm_context *ctx,
				   const struct dcm_destination *destination)
{
	const struct dcm_detour *detour = dcm_track_detour(ctx, destination);
	struct dcm_explicit_path path = { .link_count = (uint8_t)detour->path.link_count };
	struct dcm_target target = {
		.type = DCM_TARGET_BACKUP,
		.topology = destination->topology,
		.exit = destination->backup.release,
		.hop = destination->backup.hop,
	};

	if (detour->strict) {
		memcpy(path.links, detour->path.links, path.link_count * sizeof(*path.links));
		dcm_explicit_path_target(dcm_view_topology(&ctx->view, destination)->graph, &path,
					 &target);
	}
	return target;
}

static enum dcm_reason check_tunnel(const struct dcm_context *ctx, const struct dcm_entry *entry,
				    struct dcm_tunnel_check *check)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_path *path = &dcm_track_detour(ctx, destination)->path;
	const struct dcm_target target = target_of(ctx, destination);

	return dcm_verify_tunnel(ctx->verifier, entry, &target, path, check);
}

struct dcm_refusal dcm_backup_refusal(const struct dcm_context *ctx, const struct dcm_entry *entry,
				      struct dcm_tunnel_check *check, uint64_t now_ms)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_topology *topology = dcm_view_topology(&ctx->view, destination);
	struct dcm_refusal refusal = dcm_track_refusal(ctx, destination);
	uint64_t ready_ms;

	if (refusal.reason)
		return refusal;
	/* A loose backup is safe only once every router has this topology, and knows our rank. */
	if (!dcm_track_detour(ctx, destination)->strict) {
		if (topology->announced_ms == DCM_NEVER)
			return dcm_refuse(DCM_REASON_FLOODING);
		ready_ms = DCM_MAX(topology->announced_ms, topology->changed_ms) +
			   dcm_config_convergence_ms(ctx->view.config);
		if (now_ms < ready_ms)
			return dcm_refuse_until(DCM_REASON_CONVERGING, ready_ms);
	}
	refusal = dcm_refuse(check_tunnel(ctx, entry, check));
	return refusal.reason ? refusal : dcm_refuse(check->freeze_reason);
}

enum dcm_reason dcm_backup_keep(const struct dcm_context *ctx, const struct dcm_entry *entry,
				struct dcm_tunnel_check *check, uint64_t now_ms)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_topology *topology = dcm_view_topology(&ctx->view, destination);
	const struct dcm_detour *detour = dcm_track_detour(ctx, destination);

	if (detour->reason)
		return detour->reason;
	if (entry->offload->path_signature != detour->path.signature ||
	    (!detour->strict && topology->announced_ms == DCM_NEVER))
		return DCM_REASON_PATH_CHANGED;
	return check_tunnel(ctx, entry, check);
}

void dcm_backup_split(const struct dcm_context *ctx, const struct dcm_entry *entry,
		      struct dcm_split *split)
{
	split->detour_count = 1;
	split->detour_targets[0] = target_of(ctx, dcm_view_destination(&ctx->view, entry));
	split->detour_hops[0] = split->detour_targets[0].hop;
	split->detour_weights[0] = dcm_entry_moved_slots(entry);
}

bool dcm_backup_describe(const struct dcm_context *ctx, const struct dcm_entry *entry,
			 uint32_t port, bool search, struct dcm_detour *detour)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_track *track = dcm_track_of(ctx, destination);
	struct trees trees = { 0 };
	bool found;

	if (track->tracked)
		return dcm_track_copy(track, detour);
	found = search && !trees_init(&trees, &ctx->view, destination);
	if (found)
		*detour = find(&trees, destination);
	trees_fini(&trees);
	return found;
}
