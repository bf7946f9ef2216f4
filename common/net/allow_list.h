/* The subnets whose hosts may use a listener or a port. A list never changes once it is made, so
 * any thread may read it. */
#pragma once

#include "common/config/schema.h"
#include "common/net/ip_host.h"

enum { ALLOW_LIST_LIMIT = 4096 };

struct allowed_subnet {
    enum ip_version version;
    struct in6_addr first, last;
};

/* The `parse` of a FIELD_PARSED that stores a struct allowed_subnet: "10.0.0.0/8", "2001:db8::/32",
 * or one host's address. What is written as ::ffff:a.b.c.d counts as IPv4. */
bool allowed_subnet_parse(const char *text, void *subnet, struct arena *arena, struct error *error);

struct allow_list;

/* Builds *list from struct allowed_subnet items; the caller frees it with free(). Absent `subnets`
 * give NULL, which allows everyone. An empty list allows nobody. */
bool allow_list_create(const struct list *subnets, struct allow_list **list, struct error *error);

bool allow_list_holds(const struct allow_list *list, const struct in6_addr *address);

/* Refuses subnets of which none can reach `what`, and logs a warning if some cannot. `versions` has
 * a bit for each enum ip_version that can. `origin` and `key` say where the list was written. */
bool allow_list_check(const struct list *allow, unsigned versions, const char *what,
                      const struct node *origin, const char *key, struct error *error);
