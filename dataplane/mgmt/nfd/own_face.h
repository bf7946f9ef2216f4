/* The face through which the router acts as an application: it fetches certificates, sends commands
 * to NLSR and to a gateway, and serves its own certificates. It exists once it has been needed.
 * What is sent to it comes back as a request of the kind REPORT_OWN, with its IncomingFaceId. For
 * the control thread. */
#pragma once

#include "dataplane/router/router.h"

/* Returns the face's id, given its last one or 0. It adds the face if there is none, as when the
 * operator has removed it. 0 if the router has no room for a face. */
uint32_t own_face_open(struct router *router, uint32_t id);

/* Sends an Interest or Data from the face. Unless `next_hop` is 0, an Interest goes there as in
 * engine_ask_face. */
void own_face_send(struct router *router, uint32_t id, uint8_t *wire, size_t size,
                   uint32_t next_hop);
