// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_throttle.h"

#include "jhash.h"

/* The LSA that ospfd retired last. It does that just before it installs the next instance. */
static struct {
	struct in_addr id;
	struct in_addr router;
	uint64_t digest; /* 0 if there is none */
	struct timeval tv_orig;
} retired;

bool ospf_flex_is_link_lsa(const struct lsa_header *lsa)
{
	return lsa->type == OSPF_OPAQUE_AREA_LSA &&
	       GET_OPAQUE_TYPE(ntohl(lsa->id.s_addr)) == OPAQUE_TYPE_EXTENDED_LINK_LSA;
}

static bool no_attributes(void *arg, const struct ospf_flex_link_id *link,
			  struct ospf_flex_attributes *attributes)
{
	(void)arg;
	(void)link;
	(void)attributes;
	return false;
}

/* Hashes a live Extended Link LSA without the link's attributes. Returns 0 for any other LSA. */
static uint64_t bare_digest(struct ospf_lsa *lsa)
{
	static const struct ospf_flex_additions nothing = { .link = no_attributes };
	uint8_t bytes[OSPF_MAX_LSA_SIZE];
	struct ospf_flex_buffer buffer = { .data = bytes, .room = sizeof(bytes) };

	if (!ospf_flex_is_link_lsa(lsa->data) || IS_LSA_MAXAGE(lsa))
		return 0;
	ospf_flex_lsa_rewrite(&buffer, (const uint8_t *)lsa->data, lsa->size, &nothing);
	if (buffer.overflowed || buffer.size < OSPF_LSA_HEADER_SIZE)
		return 0;
	return (uint64_t)buffer.size << 32 |
	       jhash(bytes + OSPF_LSA_HEADER_SIZE, buffer.size - OSPF_LSA_HEADER_SIZE, 0);
}

static int on_lsa_retired(struct ospf *ospf, struct ospf_lsa *lsa)
{
	(void)ospf;
	retired.digest = bare_digest(lsa);
	retired.id = lsa->data->id;
	retired.router = lsa->data->adv_router;
	retired.tv_orig = lsa->tv_orig;
	return 0;
}

static int on_lsa_installed(struct ospf *ospf, struct ospf_lsa *lsa)
{
	(void)ospf;
	if (retired.digest && IPV4_ADDR_SAME(&retired.id, &lsa->data->id) &&
	    IPV4_ADDR_SAME(&retired.router, &lsa->data->adv_router) &&
	    retired.digest == bare_digest(lsa))
		lsa->tv_orig = retired.tv_orig;
	retired.digest = 0;
	return 0;
}

static int on_lsa_early(struct ospf *ospf, struct ospf_lsa *current, struct ospf_lsa *new)
{
	uint64_t digest = bare_digest(current);

	return digest && digest != bare_digest(new) &&
	       monotime_since(&current->tv_orig, NULL) >= ospf->min_ls_arrival * 1000LL;
}

void ospf_flex_throttle_init(void)
{
	hook_register(ospf_lsa_retired_hook, on_lsa_retired);
	hook_register(ospf_lsa_installed_hook, on_lsa_installed);
	hook_register(ospf_lsa_early_hook, on_lsa_early);
}
