/* The limits that a router and its controller share, on what a heartbeat says of the prefixes that
 * applications have registered. */
#pragma once

enum {
    REGISTRATION_LIST_LIMIT = 1024, /* prefixes in one list, asked for or answered */
    /* Characters in a prefix. The routes of a whole list then fit in a policy. */
    REGISTRATION_URI_LIMIT = 256,
};
