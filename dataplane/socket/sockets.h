/* The thread that serves kernel sockets, for the UDP and stream transports, and trades bursts with
 * the workers. All calls are for the control thread. */
#pragma once

#include "dataplane/socket/stream_transport.h"
#include "dataplane/socket/udp_transport.h"
#include "dataplane/worker/worker.h"

struct sockets;

/* Creates a worker's end of its rings to the socket thread. */
worker_io_create_fn sockets_io_create;

/* Also sets the plane's `udp_sockets` and `streams`. `udp_mtu` is for faces that give none. */
struct sockets *sockets_create(struct plane *plane, uint16_t udp_mtu, struct error *error);
bool sockets_start(struct sockets *sockets, struct error *error);

/* Joins the thread and frees everything. Set the plane's `stopping` first. */
void sockets_destroy(struct sockets *sockets);

/* It borrows the listener's `origins`. */
bool sockets_listen(struct sockets *sockets, const struct listener_config *listener,
                    struct error *error);

/* Returns a listener's address, with its bound port, or NULL past the last. UDP ones come first. */
const struct address *sockets_listener(const struct sockets *sockets, size_t number);

void sockets_count_drops(const struct sockets *sockets, struct drop_counts *total);

/* For a caller, such as a fuzzer, that does the thread's work itself and never starts it. */
struct plane *sockets_plane(const struct sockets *sockets);
int sockets_epoll(const struct sockets *sockets);
