/* The `mobility` section of a router's configuration. */
#pragma once

#include "common/config/schema.h"

struct mobility_settings {
    const struct node *origin;
    const char *keys; /* a folder, or NULL */
    uint64_t key_lifetime, max_lifetime;
    uint64_t face_rate, verify_rate, max_producers;
};

extern const struct field mobility_fields[];
