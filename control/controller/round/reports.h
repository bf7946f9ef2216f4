/* Reads a router's reply to the `demand` operation. */
#pragma once

#include "common/arena.h"
#include "control/controller/round/network.h"

/* The most rows in one round's reports. Pooling adds some, and the planners must take them all. */
enum { REPORTS_ROW_LIMIT = 100000000 };

/* The report lives in the arena. Names longer than HITTER_NAME_LIMIT count only in its total. */
bool report_parse(const char *line, struct demand_report *report, struct arena *arena,
                  struct error *error);

/* Cuts the longest reports to one length, so that all have at most `limit` rows together. They keep
 * the rows that were asked for most. Returns the number of rows dropped. */
size_t reports_trim(struct demand_report *reports, uint32_t count, size_t limit);

/* Whether all routers that reported have the same key, and there is at least one. */
bool reports_share_a_key(const struct demand_report *reports, uint32_t count);
