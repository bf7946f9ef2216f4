/* Whether DPDK can have hugepages. */
#pragma once

#include "common/error.h"

enum hugepage_mode { HUGEPAGES_AUTO, HUGEPAGES_ON, HUGEPAGES_OFF };

extern const char *const hugepage_mode_names[];

/* Decides whether to use hugepages for `bytes`, reading `sysfs` ("/sys"). Where they are `needed`,
 * or the mode is on, too few is an error that gives the command to reserve more. */
bool hugepages_decide(const char *sysfs, enum hugepage_mode mode, bool needed, uint64_t bytes,
                      bool *use, struct error *error);
