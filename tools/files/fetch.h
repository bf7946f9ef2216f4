/* Downloads a file that is published by the conventions of segments.h. One thread. */
#pragma once

#include <stdio.h>

#include "ndn/segments.h"
#include "tools/gen/tester.h"

enum { FETCH_WINDOW_LIMIT = 4096 };

struct fetch_options {
    struct name name; /* the current version is discovered, unless this ends in one */
    uint64_t window;  /* the most Interests under way */
    uint64_t retries; /* of any one Interest */
    uint64_t max_size;
    bool pit_tokens;
    bool unverified; /* accept signatures of types other than DigestSha256, unchecked */
};

struct fetch_result {
    struct name_buffer name; /* with its version */
    uint64_t bytes, segments, time;
    uint64_t retransmissions, timeouts, nacks, marks;
    uint64_t corrupt, unverified; /* Data */
    uint64_t round_trip;          /* smoothed, at the end */
};

/* Writes the content to `out` in order. An interrupt is a failure. */
bool fetch_run(const struct tester *tester, const struct fetch_options *options, FILE *out,
               struct fetch_result *result, struct error *error);
