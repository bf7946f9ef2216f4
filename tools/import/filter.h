/* NFD's pairs of a `whitelist` and a `blacklist`, which select interfaces or addresses. Something
 * passes if a rule of the first matches it and no rule of the second does. */
#pragma once

#include "tools/import/importer.h"

enum filter_subject { FILTER_INTERFACES, FILTER_ADDRESSES };

/* A list that is NULL is absent: everything is then on the whitelist, and nothing on the other. */
struct filter {
    const struct info_node *whitelist, *blacklist;
};

/* Takes both lists from a section, which may be NULL, and checks their rules. */
bool filter_take(struct importer *importer, const struct info_node *section,
                 enum filter_subject subject, struct filter *filter);

bool filter_passes_interface(const struct filter *filter, const struct host_interface *interface);

/* Whether every loopback address of an IP version passes. */
bool filter_passes_loopback(const struct filter *filter, enum ip_version version);

/* Whether the whitelist has a rule for any address that is not loopback. */
bool filter_goes_beyond_loopback(const struct filter *filter);
