/* Declares Check tests that register themselves. Each runs in its own process and scratch folder.
 * CK_RUN_CASE=name runs one. */
#pragma once

#include <check.h>
#include <string.h>

#include "common/error.h"

/* A test that runs `count` times, with `_i` from 0. */
#define TEST_EACH(name, count)                                       \
    static const TTest *name##_test(void);                           \
    __attribute__((constructor)) static void name##_register(void)   \
    {                                                                \
        suite_register(name##_test(), count);                        \
    }                                                                \
    static void name(int _i);                                        \
    static const TTest *name##_test(void)                            \
    {                                                                \
        static const TTest test = {#name, name, __FILE__, __LINE__}; \
        return &test;                                                \
    }                                                                \
    static void name(int _i)

#define TEST(name) TEST_EACH(name, 1)

/* Check's own assertions write to a pipe each time they pass, which is slow in long loops. */
#define require(condition)                          \
    do {                                            \
        if (!(condition))                           \
            ck_abort_msg("failed: %s", #condition); \
    } while (0)

/* For calls that fill a `struct error error` in scope. */
#define assert_ok(call) ck_assert_msg(call, "%s: %s", #call, error.text)
#define assert_fails(call, words)                                                       \
    do {                                                                                \
        ck_assert_msg(!(call), "%s succeeded", #call);                                  \
        ck_assert_msg(strstr(error.text, words), "'%s' lacks '%s'", error.text, words); \
    } while (0)

void suite_register(const TTest *test, int count);

/* Ends the test as skipped, saying why. */
_Noreturn void suite_skip(const char *why);

/* The path of a file under CAIRN_TEST_DATA, until the next call.
 * Skips the test if the variable is unset or empty. */
const char *suite_data_path(const char *relative);

/* Writes a file in the test's scratch folder, which is the current one, and returns its name. */
const char *suite_write(const char *name, const void *bytes, size_t size);
const char *suite_write_text(const char *name, const char *text);
