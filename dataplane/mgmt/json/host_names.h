/* Resolves the host names in a `face.add` before the control thread runs it, since a resolver can
 * take many seconds. These two fit service_prepare. */
#pragma once

#include <jansson.h>

/* The request, if it has such a name; else NULL. */
json_t *host_names_find(const char *line, size_t size);

/* Takes it over, and returns it with their addresses, or its refusal. Any thread may call.
 */
json_t *host_names_resolve(json_t *request);
