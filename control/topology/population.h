/* The weights of the gravity model: how many people each router serves. */
#pragma once

#include "control/topology/topology.h"

/* Fills people[node] from a file of node,population rows or, where `path` is NULL, from the map.
 * A node that is left out gets the least of the others, and where none has any, its degree stands
 * in; either is said on stderr. */
bool population_read(const struct topology *topology, const char *path, double *people,
                     struct error *error);
