#include "common/random.h"

#include <errno.h>
#include <string.h>
#include <sys/random.h>

bool random_from_system(uint64_t *value, struct error *error)
{
    if (getrandom(value, sizeof *value, 0) != sizeof *value)
        return fail_system(error, "cannot read random bytes: %s", strerror(errno));
    return true;
}
