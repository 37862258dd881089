// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An input is put in each place of an LSP from which the module reads. isisd, as patched, unpacks
 * it, and the module makes a graph, SIDs and locators of that.
 */
#include "isisd_dcm/isis_dcm_graph.h"
#include "isisd_dcm/isis_dcm_locators.h"
#include "isisd_dcm/isis_dcm_sids.h"

#include "tests/fuzz/fuzz.h"

#define NEIGHBOR 0, 0, 0, 0, 0, 2, 0
#define METRIC	 0, 0, 10
#define LOCATOR	 0, 0, 0, 0, 0, 10, 0, 128, 16, 0xfc, 0

/* Stands for the length of all that follows. */
#define REST 0xff

DEFINE_MGROUP(ISISD, "isisd");

struct place {
	uint8_t size;
	uint8_t head[24];
};

#define PLACE(...)                                                                                 \
	{                                                                                          \
		sizeof((uint8_t[]){ __VA_ARGS__ }),                                                \
		{                                                                                  \
			__VA_ARGS__                                                                \
		}                                                                                  \
	}

static const struct place places[] = {
	PLACE(ISIS_TLV_EXTENDED_REACH, REST, NEIGHBOR, METRIC, REST),
	PLACE(ISIS_TLV_EXTENDED_REACH, REST, NEIGHBOR, METRIC, REST, ISIS_SUBTLV_ASLA, REST, 1, 0,
	      ISIS_SABM_FLAG_X | 0x08),
	PLACE(ISIS_TLV_EXTENDED_IP_REACH, REST, 0, METRIC, 0x40 | 8, 10, REST),
	PLACE(ISIS_TLV_SRV6_LOCATOR, REST, LOCATOR, REST),
	PLACE(ISIS_TLV_ROUTER_CAPABILITY, REST, 10, 0, 0, 1, 0),
};

/* Both protocols, and a router that takes part in algorithm 128 over SR-MPLS and SRv6. */
static const uint8_t protocols[] = { ISIS_TLV_PROTOCOLS_SUPPORTED, 2, NLPID_IP, NLPID_IPV6 };
static const uint8_t capability[] = {
	ISIS_TLV_ROUTER_CAPABILITY,
	30,
	10,
	0,
	0,
	1,
	0,
	ISIS_SUBTLV_SID_LABEL_RANGE,
	9,
	0xc0,
	0,
	0x1f,
	0x40,
	1,
	3,
	0,
	0x3e,
	0x80,
	ISIS_SUBTLV_ALGORITHM,
	2,
	0,
	128,
	ISIS_SUBTLV_SRV6_CAPABILITIES,
	2,
	0,
	0,
	ISIS_SUBTLV_NODE_MSD,
	4,
	ISIS_SUBTLV_SRV6_MAX_SL_MSD,
	3,
	ISIS_SUBTLV_SRV6_MAX_END_D_MSD,
	3,
};

static void check_graph(const struct dcm_graph *graph, bool labels)
{
	assert(graph);
	for (uint32_t i = 0; i < graph->link_count; i++) {
		const struct dcm_link *link = &graph->links[i];

		fuzz_check_rate(link->capacity_bps);
		fuzz_check_rate(link->load_bps);
		if (labels && link->has_segment)
			fuzz_check_label(link->segment.words[0]);
	}
	for (uint32_t i = 0; labels && i < graph->lan_segment_count; i++)
		fuzz_check_label(graph->lan_segments[i].segment.words[0]);
}

static void read_database(struct lspdb_head *lspdb, bool srv6)
{
	static struct isis isis;
	/* Definitions are isisd's to read and to elect, and with narrow metrics it has none. */
	static struct isis_area area = { .isis = &isis, .oldmetric = true };
	static struct igp_dcm dcm = { .settings.engine.load.application_bit = 4 };
	struct isis_dcm_locators locators = { 0 };
	struct igp_dcm_sids sids = { 0 };
	const struct isis_dcm_view view = {
		&dcm, &area, lspdb, ISIS_LEVEL2, AF_INET, ISIS_MT_STANDARD, srv6 ? &locators : NULL
	};
	struct dcm_graph *graph;
	bool outdated;

	if (srv6)
		isis_dcm_locators_read(&locators, &view);
	else
		isis_dcm_sids_read(&sids, &view);
	graph = isis_dcm_graph(&view, &sids, &outdated);
	check_graph(graph, !srv6);
	dcm_graph_release(graph);
	igp_dcm_sids_clear(&sids);
	isis_dcm_locators_clear(&locators);
}

/* Routers 1 and 2 both advertise these TLVs. */
static void read_lsp(struct stream *s)
{
	static struct list no_fragments;
	struct isis_lsp lsps[2];
	struct isis_tlvs *tlvs = NULL;
	struct lspdb_head lspdb;
	const char *log;

	if (!isis_unpack_tlvs(STREAM_READABLE(s), s, &tlvs, &log)) {
		lspdb_init(&lspdb);
		for (size_t i = 0; i < array_size(lsps); i++) {
			lsps[i] = (struct isis_lsp){
				.hdr = { .rem_lifetime = 1, .seqno = 1, .lsp_id[5] = i + 1 },
				.lspu.frags = &no_fragments,
				.tlvs = tlvs,
			};
			lspdb_add(&lspdb, &lsps[i]);
		}
		read_database(&lspdb, false);
		read_database(&lspdb, true);
	}
	isis_free_tlvs(tlvs);
}

static void read_at(const struct place *place, const uint8_t *data, size_t size)
{
	size_t length = place->size + size;
	struct stream *s = stream_new(sizeof(protocols) + sizeof(capability) + length);

	stream_put(s, protocols, sizeof(protocols));
	if (place->size && place->head[0] != ISIS_TLV_ROUTER_CAPABILITY)
		stream_put(s, capability, sizeof(capability));
	for (size_t i = 0; i < place->size; i++)
		stream_putc(s, place->head[i] == REST ? length - i - 1 : place->head[i]);
	stream_put(s, data, size);
	read_lsp(s);
	stream_free(s);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	read_at(&(struct place){ 0 }, data, size);
	for (size_t i = 0; i < array_size(places); i++)
		read_at(&places[i], data, size);
	return 0;
}
