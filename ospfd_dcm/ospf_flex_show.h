// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The command `show ip ospf flex-algo`. Its text is rendered from its JSON.
 */
#ifndef OSPF_FLEX_SHOW_H
#define OSPF_FLEX_SHOW_H

void ospf_flex_show_init(void);

#endif /* OSPF_FLEX_SHOW_H */
