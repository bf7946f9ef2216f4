/* A running router's pins and quotas: those of its configuration, and the pins that commands have
 * made, which it keeps in a file. For the control thread. On failure nothing has changed. */
#pragma once

#include "dataplane/router/cache.h"

/* Start it as zeros. */
struct pins {
    struct list configured; /* of struct prefix_config, borrowed */
    struct list commanded;  /* of struct cache_rule, in the arena */
    struct arena arena;
};

/* For router_create: reads the file, and puts its pins and the configuration's in force. */
bool router_open_pins(struct router *router, struct error *error);

/* For `cairnd --check`: fails if the file would stop a start with this configuration. */
bool pins_check_file(const struct config *config, struct arena *arena, struct error *error);

/* For a reload. router_set_pins borrows the list; it can fail only for lack of memory. */
bool router_check_pins(const struct router *router, const struct list *prefixes,
                       struct error *error);
bool router_set_pins(struct router *router, const struct list *prefixes, struct error *error);

/* The rules in force, or NULL. They last until the control thread pauses. */
const struct cache_rules *router_cache_rules(const struct router *router);

/* Pins take room on the disk if there is one, and else in memory. */
struct pin_room {
    bool in_bytes; /* else the amounts count packets */
    uint64_t limit, pinned;
    uint64_t claimed; /* pinned, or set aside by the quota of a pin */
};

struct pin_room router_pin_room(const struct router *router);

/* What a rule's account holds, in the tier that has the pins. */
uint64_t router_bytes_charged(const struct router *router, uint16_t account);

/* The room that pinning some packets takes. */
uint64_t router_pin_need(const struct router *router, struct cache_amount amount);

/* Fails with the figures unless `needed` more fits beside the claims. `what` starts the message. */
bool pin_room_check(struct pin_room room, uint64_t needed, const char *what, struct error *error);

/* These are for a job of the cache (cache.h), and return once both tiers follow the change. A
 * `quota` of 0 is none. router_pin fills *warning if the pin will not outlast a restart. */
bool router_pin(struct router *router, struct name prefix, uint64_t quota, struct error *warning,
                struct error *error);
bool router_unpin(struct router *router, struct name prefix, struct error *error);
