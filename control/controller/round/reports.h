/* Reads a router's reply to the `demand` operation. */
#pragma once

#include "common/arena.h"
#include "control/controller/round/network.h"

/* Rows in the reports of one round. Pooling adds some, and the planners must take them all. */
enum { REPORTS_ROW_LIMIT = 100000000 };

/* The report lives in the arena. Names that are longer than a router of this release lists count
 * only in its total. */
bool report_parse(const char *line, struct demand_report *report, struct arena *arena,
                  struct error *error);

/* Cuts the longest reports to one length, so that all have at most `limit` rows together. They keep
 * the rows that were asked for most. Returns the rows that went. */
size_t reports_trim(struct demand_report *reports, uint32_t count, size_t limit);
