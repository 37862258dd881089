// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The commands of Flex-Algo, which are isisd's word for word, and its part of the frr-ospfd-dcm
 * model.
 */
#ifndef OSPF_FLEX_CONFIG_H
#define OSPF_FLEX_CONFIG_H

#include <zebra.h>

#include "command.h"
#include "northbound.h"

/* The container that holds both Flex-Algo and DCM. */
#define OSPF_DCM_XPATH "/frr-ospfd-dcm:ospf"

/* The number of the `flex-algo` node in ospfd. It follows the `dcm` node. vtysh numbers its own. */
#define OSPF_FLEX_NODE (NODE_TYPE_MAX + 1)

#define OSPF_FLEX_STR                                                                              \
	"Flexible Algorithm\n"                                                                     \
	"Flex-Algo number\n"

struct ospf;

void ospf_flex_cli_init(void);

/*
 * Whether the `router ospf` that is being configured is the default instance, which alone has
 * segment routing. If not, this tells the operator.
 */
bool ospf_flex_cli_is_default(struct vty *vty);

/* Reads and applies the configuration. `dnode` is the `ospf` container. */
void ospf_flex_nb_apply(struct ospf *ospf, const struct lyd_node *dnode);

/* These write a `prefix-sid` and a `flex-algo` entry to the running configuration. */
void ospf_flex_cli_show_sid(struct vty *vty, const struct lyd_node *dnode, bool show_defaults);
void ospf_flex_cli_show(struct vty *vty, const struct lyd_node *dnode, bool show_defaults);

#endif /* OSPF_FLEX_CONFIG_H */
