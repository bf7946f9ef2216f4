#include "common/text/text.h"
#include "tests/support/suite.h"

TEST(a_list_has_only_its_whole_words)
{
    ck_assert(text_list_has("cpu,cpuacct,memory", ',', "cpu"));
    ck_assert(text_list_has("cpu,cpuacct,memory", ',', "cpuacct"));
    ck_assert(text_list_has("cpu,cpuacct,memory", ',', "memory"));
    ck_assert(!text_list_has("cpuacct,memory", ',', "cpu"));
    ck_assert(!text_list_has("e1000 igb", ' ', "e1000e"));
    ck_assert(!text_list_has("e1000 igb", ',', "igb"));
    ck_assert(!text_list_has("", ' ', ""));
}
