/* The host and the build, as recorded with results. */
#pragma once

#include <jansson.h>

#include "common/base.h"

/* NULL when out of memory. */
json_t *hardware_describe(void);

/* Bytes that can be taken without swapping, within any control group's limit. */
uint64_t hardware_free_memory(void);

/* Bytes that this process has in memory. */
uint64_t hardware_own_memory(void);
