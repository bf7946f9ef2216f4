/* The keys that follow from `router.key_file`. */
#include <errno.h>
#include <stdio.h>

#include "dataplane/config/config.h"
#include "ndn/digest.h"

enum { KEY_LEAST = 16, KEY_MOST = 4096, PURPOSE_MOST = 63 };

bool config_derive_key(const struct config *config, const char *purpose,
                       uint8_t derived[DIGEST_SIZE], struct error *error)
{
    const struct router_section *router = &config->router;
    uint8_t bytes[PURPOSE_MOST + 1 + KEY_MOST + 1];
    uint8_t *key = mempcpy(bytes, purpose, strnlen(purpose, PURPOSE_MOST));
    *key++ = '\0';
    FILE *file = fopen(router->key_file, "rbe");
    size_t size = file ? fread(key, 1, KEY_MOST + 1, file) : 0;
    int cause = !file || ferror(file) ? errno : 0;
    if (file)
        fclose(file);
    if (cause)
        return fail_at(router->origin, "key_file", error, "cannot read %s: %s", router->key_file,
                       strerror(cause));
    /* A key that was pasted into an editor is the same key whatever line end that gave it. */
    while (size > KEY_LEAST && size <= KEY_MOST && (key[size - 1] == '\n' || key[size - 1] == '\r'))
        size--;
    if (size < KEY_LEAST || size > KEY_MOST)
        return fail_at(router->origin, "key_file", error,
                       "a key has %d to %d bytes; make one with `openssl rand -hex 32 > %s`",
                       KEY_LEAST, KEY_MOST, router->key_file);
    digest_compute(bytes, (size_t)(key - bytes) + size, derived);
    return true;
}

bool config_read_key(const struct config *config, uint64_t *seed, struct error *error)
{
    uint8_t digest[DIGEST_SIZE];
    struct cursor cursor = cursor_over(digest, sizeof digest);
    return config_derive_key(config, "cairn name hash", digest, error) &&
           cursor_read_fixed(&cursor, sizeof *seed, seed);
}
