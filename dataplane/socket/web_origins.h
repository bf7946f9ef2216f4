/* The web sites whose pages may use a WebSocket listener. A browser lets any page open a WebSocket
 * to any host, and names the page's site in the Origin header (RFC 6454). Any thread may call. */
#pragma once

#include "common/config/schema.h"

enum { WEB_ORIGIN_LIMIT = 64, WEB_ORIGIN_SIZE_LIMIT = 255 };

#define ANY_WEB_ORIGIN "*"

/* As browsers send it: in lower case, with no path and no default port. */
struct web_origin {
    char text[WEB_ORIGIN_SIZE_LIMIT + 1];
};

/* The `parse` of a FIELD_PARSED that stores a struct web_origin: SCHEME://HOST[:PORT], or
 * ANY_WEB_ORIGIN. `arena` may be NULL. */
bool web_origin_parse(const char *text, void *origin, struct arena *arena, struct error *error);

/* Whether a list of struct web_origin has exactly this text. */
bool web_origins_have(const struct list *origins, const char *text);

/* Whether the list admits a page with this Origin header. An absent list, whose `items` is NULL,
 * admits the pages that were served over loopback. */
bool web_origins_admit(const struct list *origins, const char *header);
