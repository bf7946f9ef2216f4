/* The management protocol's framing, a JSON document a line, on libevent's buffers. */
#pragma once

#include <event2/buffer.h>
#include <jansson.h>
#include <stdbool.h>

/* Adds a whole line, or nothing: for NULL, or when out of memory. */
bool json_lines_add(struct evbuffer *output, const json_t *document);

/* The size of the first line with its end, or 0 until that has come. *searched starts at 0, and
 * keeps a long line from being searched again for each piece of it. */
size_t json_lines_next_size(struct evbuffer *input, size_t *searched);
