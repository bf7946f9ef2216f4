/* Replays corpus/TARGET.txt. A line is an input, after "+ " if the parser must take it and "- " if
 * it must refuse it. %XX stands for any byte. Other lines are comments. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/fuzz/target.h"
#include "tests/support/suite.h"

enum { CUTS = 24 };

static size_t unescape(char *text)
{
    size_t size = 0;
    for (const char *at = text; *at && *at != '\n'; at++) {
        char byte = *at;
        if (byte == '%') {
            byte = (char)strtol((char[]){at[1], at[2], 0}, NULL, 16);
            at += 2;
        }
        text[size++] = byte;
    }
    return size;
}

static bool run(const struct fuzz_target *target, const char *text, size_t size)
{
    uint8_t *bytes = fuzz_copy((const uint8_t *)text, size);
    bool taken = target->run(bytes, size);
    free(bytes);
    return taken;
}

static bool kernel_lacks_aio(void)
{
    return syscall(SYS_io_destroy, 0L) < 0 && errno == ENOSYS;
}

static void the_corpus_and_its_beginnings_keep_every_promise(int unused)
{
    const struct fuzz_target *target = fuzz_targets;
    while (strcmp(target->name, tcase_name()) != 0)
        target = target->next;
    if (strstr(target->name, "memif") && kernel_lacks_aio())
        suite_skip("memif needs the kernel's asynchronous I/O, which qemu-user lacks");
    char path[4096], *line = NULL;
    snprintf(path, sizeof path, "%s/%s.txt", CAIRN_CORPUS, target->name);
    FILE *corpus = fopen(path, "r");
    ck_assert_msg(corpus, "there is no %s", path);
    size_t room = 0, taken = 0;
    for (int number = 1; getline(&line, &room, corpus) > 0; number++) {
        if (*line != '+' && *line != '-')
            continue;
        size_t size = unescape(line + 2);
        *fuzz_refusal.text = '\0';
        ck_assert_msg(run(target, line + 2, size) == (*line == '+'), "%s:%d was %s %s", path,
                      number, *line == '+' ? "refused" : "taken", fuzz_refusal.text);
        taken += *line == '+';
        for (size_t cut = 0; cut < size; cut += 1 + size / CUTS)
            run(target, line + 2, cut);
    }
    ck_assert_msg(taken, "%s has no sound input to start from", path);
    free(line);
    fclose(corpus);
}

__attribute__((constructor)) static void register_a_test_for_each_target(void)
{
    static TTest tests[64];
    TTest *test = tests;
    for (const struct fuzz_target *target = fuzz_targets; target; target = target->next, test++) {
        promise(test < tests + COUNT_OF(tests));
        *test = (TTest){target->name, the_corpus_and_its_beginnings_keep_every_promise, __FILE__,
                        __LINE__};
        suite_register(test, 1);
    }
}
