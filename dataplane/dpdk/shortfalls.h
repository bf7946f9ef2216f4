/* What a host lacks for a start. The start stops at the first that is fatal and logs the others;
 * `cairn doctor` shows them all. */
#pragma once

#include "common/error.h"

enum { SHORTFALL_LIMIT = 48, NO_PORT = -1 };

enum shortfall_topic { SHORT_OF_MEMORY, SHORT_OF_DRIVER, SHORT_OF_PERMISSION };
enum shortfall_weight { SHORTFALL_WARNS, SHORTFALL_STOPS };

struct shortfalls {
    struct shortfall {
        enum shortfall_topic topic;
        enum shortfall_weight weight;
        int port;           /* the device's place in the caller's list, or NO_PORT */
        struct error error; /* the cause, and after a full stop or a semicolon its mend */
    } items[SHORTFALL_LIMIT];
    size_t count;
};

/* Returns the new one's error, for the caller to fill. When full, the last is replaced. */
struct error *shortfalls_add(struct shortfalls *list, enum shortfall_topic topic,
                             enum shortfall_weight weight);

/* One that stops a port. */
void shortfalls_add_for_port(struct shortfalls *list, size_t port, const struct error *error);

/* Fails with the first that stops the start. Where none does, it logs each. */
bool shortfalls_report(const struct shortfalls *list, struct error *error);
