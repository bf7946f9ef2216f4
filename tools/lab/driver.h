/* A run under way, and the calls between its files. Private to this folder. */
#pragma once

#include "tools/gen/channel.h"
#include "tools/lab/meter.h"
#include "tools/sim/state.h"

/* A client's or an origin's socket, in place of the router's side of that port. */
struct lab_station {
    struct channel *channel;
    bool has_output;
};

struct driver {
    struct sim sim; /* first, so that an event finds the rest */
    const struct lab *lab;
    struct meter meter;
    bool metering;
    int epoll;
    uint64_t started; /* the clock at the run's time 0 */
    struct lab_station
        stations[2 * LAB_ROUTER_LIMIT]; /* by node: its clients', then its origin's */

    uint32_t objects;                     /* above every object that has been asked for */
    uint64_t least_payload, most_payload; /* of the segments that origins have sent */
    uint64_t wrong;                       /* Data whose content was not its name's */
    uint64_t most_lag;                    /* of an event behind its time */
    uint32_t link_outages[LAB_LINK_LIMIT];
};

/* stations.c */

bool stations_open(struct driver *driver);
void stations_close(struct driver *driver);

/* Queues a frame that the simulator would hand to a router, and frees it. */
void stations_send(struct driver *driver, struct frame *frame);
void stations_flush(struct driver *driver);

/* Gives what has come to the clients and origins. */
void stations_receive(struct driver *driver);

/* outages.c: schedules the scenario's failures, and undoes those that outlast the run. */
bool outages_start(struct driver *driver);
bool outages_end(struct driver *driver, struct error *error);
