/* libFuzzer's way in. CAIRN_FUZZ_TARGET names the target; scripts/fuzz.py sets it. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/target.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const struct fuzz_target *target;

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    const char *name = getenv("CAIRN_FUZZ_TARGET");
    for (target = fuzz_targets; target; target = target->next)
        if (name && strcmp(name, target->name) == 0)
            return 0;
    fputs("CAIRN_FUZZ_TARGET must name a file of tests/fuzz/corpus\n", stderr);
    exit(ERROR_INPUT);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    target->run(bytes, size);
    return 0;
}
