/* Who may have another face on demand, and the descriptor that its connection takes.
 *
 * Such a face is charged to its origin: a remote IP address, the user at the other end of a Unix
 * socket, or for Ethernet, whose addresses cost nothing, the port. An origin may hold up to
 * ORIGIN_SHARE times what it leaves free, which is fifteen sixteenths of what the others left it.
 *
 * One host can have any address of its IPv6 /64, or of 127.0.0.0/8. Such a network has a share too,
 * and a larger one, so that an address that has its own leaves something to its neighbours.
 *
 * Origins are told apart by a seeded hash. Any thread may call; the counts change under the
 * router's lock. */
#pragma once

#include <sys/types.h>

#include "dataplane/face/face_table.h"

enum { ORIGIN_SHARE = 15, NETWORK_SHARE = 31 };

struct origin origin_of_address(const struct face_table *faces, const struct in6_addr *address);
struct origin origin_of_user(const struct face_table *faces, uid_t user);
struct origin origin_of_port(const struct face_table *faces, uint8_t port);

/* Faces made on demand leave an eighth of the router's limit. Half of that is for `local` ones, so
 * that remotes cannot shut applications out, and the rest for the operator's own. Returns
 * DROP_NONE, or why the origin gets no face. */
enum drop origin_check_face(const struct face_table *faces, struct origin origin, bool local);

/* The same for a connection's descriptor, which must be below the clients' `ceiling`. The last
 * sixteenth before it is for local ones. */
enum drop origin_check_descriptor(const struct face_table *faces, struct origin origin, bool local,
                                  int fd, uint32_t ceiling);
