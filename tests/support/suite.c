#include "tests/support/suite.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/os/folder.h"

enum { TIMEOUT_SECONDS = 120 };

static Suite *suite;
static int *skipped; /* shared with the tests' processes */
static char scratch[] = "/tmp/cairn-test-XXXXXX";

static void enter_own_folder(void)
{
    char folder[] = "XXXXXX";
    ck_assert(chdir(scratch) == 0 && mkdtemp(folder) && chdir(folder) == 0);
}

void suite_register(const TTest *test, int count)
{
    if (!suite)
        suite = suite_create(program_invocation_short_name);
    TCase *tcase = tcase_create(test->name);
    tcase_set_timeout(tcase, TIMEOUT_SECONDS);
    tcase_add_checked_fixture(tcase, enter_own_folder, NULL);
    tcase_add_loop_test(tcase, test, 0, count);
    suite_add_tcase(suite, tcase);
}

void suite_skip(const char *why)
{
    fprintf(stderr, "SKIPPED %s::%s: %s\n", program_invocation_short_name, tcase_name(), why);
    ++*skipped;
    _exit(0);
}

const char *suite_data_path(const char *relative)
{
    static char path[4096];
    const char *folder = getenv("CAIRN_TEST_DATA");
    if (!folder || !*folder)
        suite_skip("CAIRN_TEST_DATA is not set");
    snprintf(path, sizeof path, "%s/%s", folder, relative);
    return path;
}

const char *suite_write(const char *name, const void *bytes, size_t size)
{
    FILE *file = fopen(name, "wb");
    ck_assert_ptr_nonnull(file);
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    ck_assert_int_eq(fclose(file), 0);
    return name;
}

const char *suite_write_text(const char *name, const char *text)
{
    return suite_write(name, text, strlen(text));
}

int main(void)
{
    skipped =
        mmap(NULL, sizeof *skipped, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (skipped == MAP_FAILED || !mkdtemp(scratch)) {
        perror("cannot set the tests up");
        return 1;
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_NORMAL);
    int run = srunner_ntests_run(runner), failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    folder_remove(scratch);
    printf("%s: %d passed, %d failed, %d skipped\n", program_invocation_short_name,
           run - failed - *skipped, failed, *skipped);
    return failed > 0;
}
