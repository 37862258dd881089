// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/convert.h"

void igp_dcm_key_from_prefix(struct dcm_route_key *key, const struct prefix *prefix,
			     uint8_t algorithm)
{
	struct prefix masked;

	prefix_copy(&masked, prefix);
	apply_mask(&masked);
	*key = (struct dcm_route_key){
		.algorithm = algorithm,
		.ip_version = prefix->family == AF_INET6 ? 6 : 4,
		.length = prefix->prefixlen,
	};
	memcpy(key->address, masked.u.val,
	       key->ip_version == 6 ? IPV6_MAX_BYTELEN : IPV4_MAX_BYTELEN);
}

void igp_dcm_key_to_prefix(const struct dcm_route_key *key, struct prefix *prefix)
{
	memset(prefix, 0, sizeof(*prefix));
	prefix->family = key->ip_version == 6 ? AF_INET6 : AF_INET;
	prefix->prefixlen = key->length;
	memcpy(prefix->u.val, key->address, sizeof(key->address));
}

void igp_dcm_affinity_read(const struct admin_group *group, struct dcm_affinity *affinity)
{
	size_t words = admin_group_nb_words(group);

	for (size_t i = 0; i < MIN(words, (size_t)DCM_AFFINITY_WORDS); i++)
		affinity->words[i] = admin_group_get_offset(group, i);
}
