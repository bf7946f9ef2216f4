/* SHA-256, for implicit digests, parameters and signatures. It allocates nothing. */
#pragma once

#include "ndn/name.h"

void digest_compute(const uint8_t *bytes, size_t size, uint8_t digest[DIGEST_SIZE]);
bool digest_matches(const uint8_t *bytes, size_t size, const uint8_t digest[DIGEST_SIZE]);
