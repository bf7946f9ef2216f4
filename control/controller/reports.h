/* Reads a router's reply to the `demand` operation. */
#pragma once

#include "common/arena.h"
#include "control/controller/network.h"

/* The report lives in the arena. */
bool report_parse(const char *line, struct report *report, struct arena *arena,
                  struct error *error);
