// SPDX-License-Identifier: GPL-2.0-or-later
/* The graph and its SPF. Nodes are letters, and a path is written as its links: "AB AC BD CD". */
#include "lib/topology/dcm_spf.h"
#include "tests/unit.h"

#include <stdlib.h>

#define FLEX  128
#define RED   1U
#define GREEN 2U
#define BLUE  4U

static struct dcm_graph *graph;
static struct dcm_path path;
static uint32_t ports;

static int setup(void **state)
{
	graph = dcm_graph_new();
	ports = 0;
	return 0;
}

static int teardown(void **state)
{
	dcm_path_fini(&path);
	dcm_graph_release(graph);
	return 0;
}

static void restart(void)
{
	teardown(NULL);
	setup(NULL);
}

/* All in the Flex-Algo. */
static void add_nodes(const char *names)
{
	for (; *names; names++) {
		struct dcm_node node = { .id = (uint64_t)*names };

		dcm_algorithm_add(&node.algorithms, FLEX);
		dcm_graph_add_node(graph, &node);
	}
}

static void add_one_way(uint64_t from, uint64_t to, uint32_t metric, uint32_t colours)
{
	dcm_graph_add_link(graph, &(struct dcm_link){ from, to, ++ports, metric,
						      .affinity.words = { colours } });
}

static void add_link(const char *ends, uint32_t metric, uint32_t colours)
{
	add_one_way((uint64_t)ends[0], (uint64_t)ends[1], metric, colours);
	add_one_way((uint64_t)ends[1], (uint64_t)ends[0], metric, 0);
}

static struct dcm_definition definition(uint32_t exclude, uint32_t any, uint32_t all)
{
	return (struct dcm_definition){ FLEX, .exclude_any.words = { exclude },
					.include_any.words = { any },
					.include_all.words = { all } };
}

static void define(uint32_t exclude, uint32_t any, uint32_t all)
{
	const struct dcm_definition added = definition(exclude, any, all);

	dcm_graph_add_definition(graph, &added);
}

static int compare_names(const void *a, const void *b)
{
	return memcmp(a, b, 2);
}

/* From A to a node. */
static const char *path_to(uint64_t id, uint8_t algorithm)
{
	static char text[32][3];
	struct dcm_spf spf;
	uint32_t node;

	assert_true(graph->first_out || dcm_graph_seal(graph));
	node = dcm_graph_find_node(graph, id);
	dcm_path_fini(&path);
	assert_true(dcm_spf_init(&spf, graph, dcm_graph_find_node(graph, 'A'), algorithm));
	assert_true(dcm_spf_run(&spf));
	assert_true(dcm_spf_path(&spf, &node, spf.distance[node] != DCM_UNREACHABLE, &path));
	dcm_spf_fini(&spf);

	for (uint32_t i = 0; i < path.link_count; i++) {
		text[i][0] = (char)graph->links[path.links[i]].from;
		text[i][1] = (char)graph->links[path.links[i]].to;
		text[i][2] = ' ';
	}
	if (!path.link_count)
		return "";
	qsort(text, path.link_count, sizeof(text[0]), compare_names);
	text[path.link_count - 1][2] = '\0';
	return (const char *)text;
}

/* Input: equal paths of 1, 2 and 3 links, and a longer one. Expected: every link of the three. */
static void test_a_path_has_every_link_of_its_ecmp(void **state)
{
	add_nodes("FEDCBA");
	add_link("AF", 30, 0);
	add_link("AB", 10, 0);
	add_link("BF", 20, 0);
	add_link("BC", 10, 0);
	add_link("CF", 10, 0);
	add_link("AD", 10, 0);
	add_link("DF", 21, 0);
	assert_string_equal(path_to('F', 0), "AB AF BC BF CF");
	assert_int_equal(path.hop_count, 2);
	assert_string_equal(path_to('E', 0), "");
	assert_int_equal(path.signature, 0);
}

/* Input: two parallel links, either one red. Expected: the Flex-Algo leaves by the other. */
static void test_parallel_links_are_excluded_one_by_one(void **state)
{
	for (int first = 0; first < 2; first++) {
		restart();
		add_nodes("AB");
		add_link("AB", 10, first ? RED : 0);
		add_link("AB", 10, first ? 0 : RED);
		define(RED, 0, 0);
		assert_string_equal(path_to('B', 0), "AB AB");
		assert_string_equal(path_to('B', FLEX), "AB");
		assert_int_equal(path.hops[0].port, first ? 3 : 1);
	}
}

/* Input: a LAN L to B and C, both before D, with green needed. Expected: both are first hops. */
static void test_a_lan_is_crossed_by_its_pseudonode(void **state)
{
	add_nodes("ABCD");
	dcm_graph_add_node(graph, &(struct dcm_node){ .id = 'L', .pseudonode = true });
	for (uint64_t router = 'A'; router <= 'C'; router++) {
		add_one_way(router, 'L', 10, GREEN);
		add_one_way('L', router, 0, 0);
	}
	add_link("BD", 10, GREEN);
	add_link("CD", 10, GREEN);
	define(0, GREEN, 0);
	assert_string_equal(path_to('D', FLEX), "AL BD CD LB LC");
	assert_int_equal(path.hop_count, 2);
	assert_true(dcm_hops_equal(path.hops, (struct dcm_hop[]){ { 1, 'B' }, { 1, 'C' } }, 2));
}

/* Input: the overload bit on A and B. Expected: A still sends, and B is reached but not crossed. */
static void test_an_overloaded_router_carries_no_transit(void **state)
{
	dcm_graph_add_node(graph, &(struct dcm_node){ .id = 'A', .overloaded = true });
	dcm_graph_add_node(graph, &(struct dcm_node){ .id = 'B', .overloaded = true });
	add_nodes("C");
	add_link("AB", 10, 0);
	add_link("BC", 10, 0);
	add_link("AC", 50, 0);
	assert_string_equal(path_to('B', 0), "AB");
	assert_string_equal(path_to('C', 0), "AC");
}

/* Input: B is outside the Flex-Algo; algorithm 129 has no definition. Expected: no path by them. */
static void test_a_flex_algo_needs_members_and_a_definition(void **state)
{
	add_nodes("AC");
	dcm_graph_add_node(graph, &(struct dcm_node){ .id = 'B' });
	add_link("AB", 10, 0);
	add_link("BC", 10, 0);
	add_link("AC", 50, 0);
	define(0, 0, 0);
	assert_string_equal(path_to('C', FLEX), "AC");
	assert_string_equal(path_to('B', FLEX), "");
	assert_string_equal(path_to('C', FLEX + 1), "");
}

/* Input: metrics whose sum passes 32 bits, and a cycle of metric 0. Expected: the true path. */
static void test_extreme_metrics_do_not_wrap_or_spin(void **state)
{
	add_nodes("ABCD");
	add_link("AB", UINT32_MAX, 0);
	add_link("BC", 2, 0);
	add_link("AC", 10, 0);
	add_link("CD", 0, 0);
	assert_string_equal(path_to('B', 0), "AC CB CD DC");
}

/* Input: links to nowhere, to oneself, and with no way back. Expected: dropped, dropped, marked. */
static void test_sealing_sorts_out_broken_links(void **state)
{
	add_nodes("ABC");
	add_link("AZ", 10, 0);
	add_link("AA", 10, 0);
	add_link("AB", 10, 0);
	add_one_way('B', 'C', 10, 0);
	assert_true(dcm_graph_seal(graph));
	assert_int_equal(graph->link_count, 3);
	for (uint32_t i = 0; i < graph->link_count; i++)
		assert_int_equal(graph->links[i].two_way, graph->links[i].to != 'C');
	assert_int_equal(dcm_graph_find_node(graph, 'Z'), DCM_NO_INDEX);
}

/* Input: a new node that shifts every index; then another far link. Expected: same; different. */
static void test_a_signature_follows_the_links_alone(void **state)
{
	const char *const nodes[] = { "ABC", "0ABC", "ABC" };
	uint64_t signatures[3];

	for (int i = 0; i < 3; i++) {
		restart();
		add_nodes(nodes[i]);
		add_link("AB", 10, 0);
		add_link("BC", i == 2 ? 20 : 10, 0);
		add_link("BC", 15, 0);
		assert_string_equal(path_to('C', 0), "AB BC");
		signatures[i] = path.signature;
	}
	assert_int_equal(signatures[0], signatures[1]);
	assert_int_not_equal(signatures[0], signatures[2]);
}

static bool admits(struct dcm_definition rules, uint32_t colours)
{
	return dcm_definition_admits(&rules, &(struct dcm_affinity){ { colours } });
}

/* Input: each kind of constraint, also on the last bit. Expected: RFC 9350 section 13. */
static void test_constraints_admit_as_the_rfc_says(void **state)
{
	struct dcm_definition rules = { 0 };
	struct dcm_affinity last = { 0 };

	assert_true(admits(definition(0, 0, 0), RED));
	assert_true(admits(definition(RED, 0, 0), GREEN));
	assert_false(admits(definition(RED | BLUE, GREEN, 0), RED | GREEN));
	assert_true(admits(definition(0, RED | GREEN, 0), GREEN));
	assert_false(admits(definition(0, RED | GREEN, 0), 0));
	assert_true(admits(definition(0, 0, RED | GREEN), RED | GREEN | BLUE));
	assert_false(admits(definition(0, 0, RED | GREEN), GREEN));

	dcm_affinity_add(&rules.exclude_any, DCM_AFFINITY_BITS - 1);
	dcm_affinity_add(&last, DCM_AFFINITY_BITS - 1);
	assert_false(dcm_definition_admits(&rules, &last));
}

/*
 * Input: every pair of definitions over three colours. Expected: one that inherits admits no link
 * that its base refuses, and a copy that excludes more inherits unless it measures differently.
 */
static void test_an_ofa_that_inherits_admits_no_more(void **state)
{
	for (uint32_t i = 0; i < 512; i++) {
		const struct dcm_definition base = definition(i & 7, i >> 3 & 7, i >> 6);
		struct dcm_definition ofa;

		for (uint32_t j = 0; j < 512; j++) {
			ofa = definition(j & 7, j >> 3 & 7, j >> 6);
			if (!dcm_definition_inherits(&ofa, &base))
				continue;
			for (uint32_t colours = 0; colours < 8; colours++)
				assert_true(!admits(ofa, colours) || admits(base, colours));
		}
		ofa = base;
		dcm_affinity_add(&ofa.exclude_any, 30);
		assert_true(dcm_definition_inherits(&ofa, &base));
		ofa.metric_type = 1;
		assert_false(dcm_definition_inherits(&ofa, &base));
		ofa.metric_type = 0;
		ofa.calculation_type = 1;
		assert_false(dcm_definition_inherits(&ofa, &base));
	}
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_a_path_has_every_link_of_its_ecmp),
		TEST(test_parallel_links_are_excluded_one_by_one),
		TEST(test_a_lan_is_crossed_by_its_pseudonode),
		TEST(test_an_overloaded_router_carries_no_transit),
		TEST(test_a_flex_algo_needs_members_and_a_definition),
		TEST(test_extreme_metrics_do_not_wrap_or_spin),
		TEST(test_sealing_sorts_out_broken_links),
		TEST(test_a_signature_follows_the_links_alone),
		TEST(test_constraints_admit_as_the_rfc_says),
		TEST(test_an_ofa_that_inherits_admits_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
