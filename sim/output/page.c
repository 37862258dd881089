// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The report is one page of HTML and SVG, which runs no script and loads nothing. Text that came
 * from the input is always escaped by put_text(), and is never placed inside a tag.
 */
#include <math.h>

#include "sim/output/layout.h"
#include "sim/output/summary.h"

#define MAP_WIDTH	520
#define MAP_HEIGHT	420
#define MAP_MARGIN	36
#define NAMED_ROUTERS	24
#define NAME_CHARACTERS 16

#define CHART_WIDTH   640
#define CHART_HEIGHT  200
#define CHART_LEFT    52
#define CHART_TOP     12
#define CHART_MARGIN  40
#define CHART_TICKS   6
#define CHART_LEAD_IN 0.08 /* how much of the warm-up is shown, as a part of the run */

#define LINK_ROWS 15

static const char head[] =
	"<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
	"<meta http-equiv=\"Content-Security-Policy\" "
	"content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<style>\n"
	"body{font:15px/1.45 system-ui,sans-serif;color:#1d2530;background:#fff;"
	"max-width:1400px;margin:0 auto;padding:8px 24px 40px;overflow-wrap:anywhere}\n"
	"h1{font-size:24px}h2{font-size:18px;margin:28px 0 8px}\n"
	"table{border-collapse:collapse}td,th{padding:3px 20px 3px 0;text-align:left}\n"
	"th{color:#566170;font-weight:500;white-space:nowrap}\n"
	".list tr{border-bottom:1px solid #e3e7ec}\n"
	".n{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}\n"
	".row{display:flex;flex-wrap:wrap;gap:16px}figure{flex:1 1 380px;margin:0}\n"
	"figcaption{font-weight:600;margin:4px 0}svg{width:100%;font-size:13px}\n"
	".map{border:1px solid #e3e7ec;border-radius:6px}.map circle{fill:#fff;stroke:#1d2530}\n"
	".map text{text-anchor:middle;paint-order:stroke;stroke:#fff;stroke-width:3px}\n"
	".map line{stroke:currentColor}\n"
	".key span{white-space:nowrap;margin-right:18px;display:inline-block}\n"
	".key i{display:inline-block;width:26px;border-top:4px solid;margin:0 6px 3px 0}\n"
	".b0{color:#b4bfcb;stroke-width:1.5}.b1{color:#3f88c5;stroke-width:2.5}\n"
	".b2{color:#e9a820;stroke-width:3.5}.b3{color:#e0402c;stroke-width:5}\n"
	".b4{color:#7a0f3d;stroke-width:7}.b5{color:#1d2530;stroke-width:2;stroke-dasharray:3 4}\n"
	".chart path,.chart line{fill:none;stroke:currentColor}.chart text{fill:#566170}\n"
	".grid{color:#e3e7ec}.run{color:#1565c0;stroke-width:2}.plain{color:#8793a1;stroke-width:2}\n"
	".limit{color:#e0402c;stroke-dasharray:5 4}.best{color:#2e8540;stroke-dasharray:2 3}\n"
	".key .b5,.key .limit,.key .best{border-top:2px dashed}\n"
	"</style>\n";

/* The bands of load that links are coloured by. */
enum band {
	QUIET,
	USED,
	BUSY,
	CONGESTED,
	DROPPING,
	FAILED,
	BANDS
};

enum moment {
	BEFORE,
	OFFERED,
	FINAL
};

static void put_text(FILE *stream, const char *text)
{
	char *safe = sim_printable(text);

	for (const char *at = safe; *at; at++)
		sim_print(stream, strchr("<>&\"'", *at) ? "&#%d;" : "%c", *at);
	free(safe);
}

static void put_cell(FILE *stream, const char *tag, char *text)
{
	sim_print(stream, "%s", tag);
	put_text(stream, text);
	sim_print(stream, "</td>");
	free(text);
}

static void put_summary_line(FILE *stream, const char *label, const char *value)
{
	sim_print(stream, "<tr><th>%s</th><td>", label);
	put_text(stream, value);
	sim_print(stream, "</td></tr>\n");
}

static double load_at(const struct sim_link_result *link, enum moment moment)
{
	if (moment == BEFORE)
		return link->before;
	return moment == OFFERED ? link->offered : link->final;
}

static enum band band_of(const struct sim_outcome *outcome, uint32_t link, enum moment moment)
{
	const struct dcm_thresholds *thresholds = &outcome->scenario->settings.config.thresholds;
	const struct sim_link_result *result = &outcome->result.links[link];
	double load = load_at(result, moment);

	if (result->down && moment != BEFORE)
		return FAILED;
	return (load >= thresholds->low_utilization) + (load >= thresholds->high_utilization) +
	       (load >= thresholds->congestion) + (load > 100.05);
}

/* Each direction of a link is drawn as the half of the line that starts at its sender. */
static void put_half_link(FILE *stream, const struct sim_outcome *outcome,
			  const struct sim_position *positions, const struct sim_adjacency *hop,
			  enum moment moment)
{
	const struct sim_position *from = &positions[hop->from], *to = &positions[hop->to];
	const struct sim_network *network = outcome->scenario->network;
	char *name = sim_link_name(network, hop->link), rate[SIM_RATE_SIZE];

	sim_print(stream,
		  "<line class=\"b%d\" x1=\"%.1f\" y1=\"%.1f\" x2=\"%.1f\" y2=\"%.1f\"><title>",
		  band_of(outcome, hop->link, moment), from->x, from->y, (from->x + to->x) / 2,
		  (from->y + to->y) / 2);
	put_text(stream, name);
	sim_print(stream, ": %.1f%% of %s</title></line>\n",
		  load_at(&outcome->result.links[hop->link], moment),
		  sim_rate_text(network->links[hop->link].capacity_bps, rate));
	free(name);
}

static bool is_named(const struct sim_outcome *outcome, uint32_t node)
{
	const struct sim_scenario *scenario = outcome->scenario;
	const struct sim_link *busiest = &scenario->network->links[outcome->result.offered_link];
	bool named = scenario->network->node_count <= NAMED_ROUTERS || busiest->from == node ||
		     busiest->to == node;

	for (size_t i = 0; i < scenario->failure_count; i++)
		named |= scenario->failures[i].ends[0] == node ||
			 scenario->failures[i].ends[1] == node;
	return named;
}

/* Puts a name above its router or below it, whichever is further from the fullest links. */
static double name_offset(const struct sim_outcome *outcome, const struct sim_position *positions,
			  uint32_t node)
{
	const struct sim_network *network = outcome->scenario->network;
	double downwards = 0;

	for (uint32_t a = network->first[node]; a < network->first[node + 1]; a++) {
		const struct sim_adjacency *hop = &network->adjacencies[a];
		double angle = atan2(positions[hop->to].y - positions[node].y,
				     positions[hop->to].x - positions[node].x);

		downwards += sin(angle) * (1 + band_of(outcome, hop->link, OFFERED));
	}
	return downwards < 0 ? 20 : -10;
}

static void put_name(FILE *stream, const struct sim_outcome *outcome,
		     const struct sim_position *positions, uint32_t node)
{
	const char *name = outcome->scenario->network->nodes[node].name;
	size_t length = 0;
	char *start;

	for (int i = 0; i < NAME_CHARACTERS; i++)
		length += sim_utf8_length(name + length);
	start = sim_format("%.*s", (int)length, name);
	sim_print(stream, "<text x=\"%.1f\" y=\"%.1f\">",
		  fmin(fmax(positions[node].x, MAP_MARGIN), MAP_WIDTH - MAP_MARGIN),
		  positions[node].y + name_offset(outcome, positions, node));
	put_text(stream, start);
	sim_print(stream, "%s</text>\n", name[length] ? "&hellip;" : "");
	free(start);
}

static void put_map(FILE *stream, const struct sim_outcome *outcome,
		    const struct sim_position *positions, enum moment moment, const char *caption)
{
	const struct sim_network *network = outcome->scenario->network;
	double radius = fmax(fmin(24 / sqrt(network->node_count), 5), 0.5), peak = 0;

	for (uint32_t l = 0; l < network->link_count; l++)
		peak = fmax(peak, load_at(&outcome->result.links[l], moment));
	sim_print(stream,
		  "<figure><figcaption>%s: up to %.0f%%</figcaption>\n"
		  "<svg class=\"map\" role=\"img\" aria-label=\"%s\" viewBox=\"%d %d %d %d\">\n",
		  caption, peak, caption, -MAP_MARGIN, -MAP_MARGIN, MAP_WIDTH + 2 * MAP_MARGIN,
		  MAP_HEIGHT + 2 * MAP_MARGIN);

	/* The fullest are drawn last, so that nothing hides them. */
	for (enum band band = 0; band < BANDS; band++)
		for (uint32_t a = 0; a < network->adjacency_count; a++)
			if (band_of(outcome, network->adjacencies[a].link, moment) == band)
				put_half_link(stream, outcome, positions, &network->adjacencies[a],
					      moment);
	for (uint32_t n = 0; n < network->node_count; n++) {
		sim_print(stream, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\"><title>",
			  positions[n].x, positions[n].y, radius);
		put_text(stream, network->nodes[n].name);
		sim_print(stream, "</title></circle>\n");
	}
	for (uint32_t n = 0; n < network->node_count; n++)
		if (is_named(outcome, n))
			put_name(stream, outcome, positions, n);
	sim_print(stream, "</svg></figure>\n");
}

static void put_maps(FILE *stream, const struct sim_outcome *outcome)
{
	const struct dcm_thresholds *thresholds = &outcome->scenario->settings.config.thresholds;
	struct sim_position *positions = sim_layout(outcome->scenario->network, MAP_WIDTH,
						    MAP_HEIGHT);

	sim_print(stream, "<h2>Load on each link</h2>\n<div class=\"row\">\n");
	put_map(stream, outcome, positions, BEFORE, "Before");
	put_map(stream, outcome, positions, OFFERED, "Offered under plain routing");
	put_map(stream, outcome, positions, FINAL, "At the end of this run");
	sim_print(
		stream,
		"</div>\n<p class=\"key\"><span><i class=\"b0\"></i>under %u%%</span>"
		"<span><i class=\"b1\"></i>from %u%%</span>"
		"<span><i class=\"b2\"></i>high, from %u%%</span>"
		"<span><i class=\"b3\"></i>congested, from %u%%</span>"
		"<span><i class=\"b4\"></i>dropping, over 100%%</span>"
		"<span><i class=\"b5\"></i>failed</span>"
		"Each half of a link shows what the router at that end sends. Point at it for figures.</p>\n",
		thresholds->low_utilization, thresholds->low_utilization,
		thresholds->high_utilization, thresholds->congestion);
	free(positions);
}

struct chart {
	bool loss; /* It shows the loss, and not the peak. */
	double start_s;
	double end_s;
	double top;
};

static double value_of(const struct chart *chart, const struct sim_point *point)
{
	return chart->loss ? point->loss_percent : point->peak;
}

static double x_of(const struct chart *chart, double time_s)
{
	return CHART_WIDTH * fmax(time_s - chart->start_s, 0) / (chart->end_s - chart->start_s);
}

static double y_of(const struct chart *chart, double value)
{
	return CHART_HEIGHT * (1 - fmin(value / chart->top, 1));
}

/* The distance between an axis's ticks, which is 1, 2 or 5 times a power of ten. */
static double tick_step(double range)
{
	double least = range / CHART_TICKS, power = pow(10, floor(log10(least)));

	if (least <= 2 * power)
		return least <= power ? power : 2 * power;
	return least <= 5 * power ? 5 * power : 10 * power;
}

static void raise_top(struct chart *chart, const struct sim_result *result)
{
	for (size_t i = 0; i < result->point_count; i++)
		if (i + 1 == result->point_count || result->points[i + 1].time_s > chart->start_s)
			chart->top = fmax(chart->top, value_of(chart, &result->points[i]));
}

/* Where several points fall in one column of pixels, only the highest and the last are drawn. */
static void put_curve(FILE *stream, const struct chart *chart, const struct sim_result *result,
		      const char *class)
{
	const struct sim_point *point = result->points, *end = point + result->point_count;

	while (point + 1 < end && point[1].time_s <= chart->start_s)
		point++;
	sim_print(stream, "<path class=\"%s\" d=\"M0 %.1f", class,
		  y_of(chart, value_of(chart, point)));
	while (point < end) {
		double x = round(x_of(chart, point->time_s)), highest = 0;

		for (; point < end && round(x_of(chart, point->time_s)) == x; point++)
			highest = fmax(highest, value_of(chart, point));
		sim_print(stream, "H%.0fV%.1fV%.1f", x, y_of(chart, highest),
			  y_of(chart, value_of(chart, point - 1)));
	}
	sim_print(stream, "H%d\"/>\n", CHART_WIDTH);
}

static void put_level(FILE *stream, const struct chart *chart, const char *class, double value)
{
	sim_print(stream, "<path class=\"%s\" d=\"M0 %.1fH%d\"/>\n", class, y_of(chart, value),
		  CHART_WIDTH);
}

static void put_axes(FILE *stream, struct chart *chart)
{
	double step = tick_step(chart->top), step_s = tick_step(chart->end_s);
	int levels = (int)ceil(chart->top / step);

	chart->top = step * levels;
	for (int i = 0; i <= levels; i++) {
		put_level(stream, chart, "grid", i * step);
		sim_print(stream, "<text x=\"-6\" y=\"%.1f\" text-anchor=\"end\">%g%%</text>\n",
			  y_of(chart, i * step) + 4, i * step);
	}
	for (int i = 0; i * step_s <= chart->end_s; i++)
		sim_print(stream,
			  "<path class=\"grid\" d=\"M%.1f 0V%d\"/>"
			  "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%g s</text>\n",
			  x_of(chart, i * step_s), CHART_HEIGHT, x_of(chart, i * step_s),
			  CHART_HEIGHT + 20, i * step_s);
}

static void put_chart(FILE *stream, const struct sim_outcome *outcome, bool loss,
		      const char *caption)
{
	const struct sim_scenario *scenario = outcome->scenario;
	struct chart chart = { loss, .end_s = (double)scenario->duration_ms / 1000,
			       loss ? 1 : 100 };

	chart.start_s = -fmin(CHART_LEAD_IN * chart.end_s, (double)scenario->warm_up_ms / 1000);
	raise_top(&chart, &outcome->result);
	raise_top(&chart, &outcome->plain);
	sim_print(stream,
		  "<figure><figcaption>%s</figcaption>\n"
		  "<svg class=\"chart\" role=\"img\" aria-label=\"%s\" viewBox=\"%d %d %d %d\">\n",
		  caption, caption, -CHART_LEFT, -CHART_TOP,
		  CHART_LEFT + CHART_WIDTH + CHART_MARGIN, CHART_HEIGHT + CHART_MARGIN);
	put_axes(stream, &chart);
	if (!loss)
		put_level(stream, &chart, "limit", scenario->settings.config.thresholds.congestion);
	if (!loss && !isnan(outcome->optimum))
		put_level(stream, &chart, "best", outcome->optimum);
	put_curve(stream, &chart, &outcome->plain, "plain");
	put_curve(stream, &chart, &outcome->result, "run");
	sim_print(stream, "</svg></figure>\n");
}

static void put_charts(FILE *stream, const struct sim_outcome *outcome)
{
	sim_print(stream, "<h2>Over time</h2>\n<div class=\"row\">\n");
	put_chart(stream, outcome, false, "Load on the busiest link");
	put_chart(stream, outcome, true, "Traffic lost");
	sim_print(stream,
		  "</div>\n<p class=\"key\"><span><i class=\"run\"></i>this run</span>"
		  "<span><i class=\"plain\"></i>plain routing, which loses %.3f%% in all</span>"
		  "<span><i class=\"limit\"></i>congestion threshold</span>%s</p>\n",
		  outcome->plain.lost_percent,
		  isnan(outcome->optimum) ? "" : "<span><i class=\"best\"></i>optimum</span>");
}

static void put_percent(FILE *stream, double percent)
{
	sim_print(stream, "<td class=\"n\">%.1f%%</td>", percent);
}

static void put_links(FILE *stream, const struct sim_outcome *outcome)
{
	const struct sim_network *network = outcome->scenario->network;
	uint32_t links[LINK_ROWS];
	size_t count = sim_output_busiest(outcome, links, LINK_ROWS);

	sim_print(stream, "<h2>Busiest links</h2>\n<table class=\"list\"><tr><th>Link</th>"
			  "<th class=\"n\">Capacity</th><th class=\"n\">Before</th>"
			  "<th class=\"n\">Offered</th><th class=\"n\">Final</th>"
			  "<th>Why no more moves</th></tr>\n");
	for (size_t i = 0; i < count; i++) {
		const struct sim_link_result *link = &outcome->result.links[links[i]];
		char rate[SIM_RATE_SIZE];

		put_cell(stream, "<tr><td>", sim_link_name(network, links[i]));
		sim_print(stream, "<td class=\"n\">%s</td>",
			  sim_rate_text(network->links[links[i]].capacity_bps, rate));
		for (enum moment moment = BEFORE; moment <= FINAL; moment++)
			put_percent(stream, load_at(link, moment));
		sim_print(stream, "<td>%s</td></tr>\n",
			  link->reason ? dcm_reason_name(link->reason) : "");
	}
	sim_print(stream, "</table>\n");
}

static void put_sweep(FILE *stream, const struct sim_outcome *outcome)
{
	const struct sim_sweep *sweep = outcome->sweep;

	sim_print(
		stream,
		"<h2>All failures, worst first</h2>\n<table class=\"list\"><tr><th>Failure</th>"
		"<th class=\"n\">Offered</th><th class=\"n\">Final</th>%s<th class=\"n\">Relief</th>"
		"<th class=\"n\">Lost</th><th class=\"n\">Cut off</th></tr>\n",
		isnan(outcome->optimum) ? "" : "<th class=\"n\">Optimum</th>");
	for (const struct sim_case *item = sweep->cases; item < sweep->cases + sweep->count;
	     item++) {
		put_cell(stream, "<tr><td>",
			 sim_failure_name(outcome->scenario->network, &item->failure));
		put_percent(stream, item->result.offered_peak);
		put_percent(stream, item->result.final_peak);
		if (!isnan(item->optimum))
			put_percent(stream, item->optimum);
		put_cell(stream, "<td class=\"n\">", sim_relief_text(&item->result));
		sim_print(stream, "<td class=\"n\">%.3f%%</td>", item->result.lost_percent);
		put_percent(stream, item->result.unreachable_percent);
		sim_print(stream, "</tr>\n");
	}
	sim_print(stream, "</table>\n");
}

void sim_output_page(FILE *stream, const struct sim_outcome *outcome)
{
	const char *name = basename(outcome->network_path);

	sim_print(stream, "%s<title>DCM on ", head);
	put_text(stream, name);
	sim_print(stream, "</title>\n</head>\n<body>\n<h1>DCM on ");
	put_text(stream, name);
	sim_print(stream, "</h1>\n<table>\n");
	sim_output_summary(stream, outcome, put_summary_line);
	sim_print(stream, "</table>\n");
	put_maps(stream, outcome);
	put_charts(stream, outcome);
	put_links(stream, outcome);
	if (outcome->sweep)
		put_sweep(stream, outcome);
	sim_print(stream, "</body>\n</html>\n");
}
