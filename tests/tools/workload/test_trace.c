#include <stdio.h>

#include "tests/support/suite.h"
#include "tools/workload/trace.h"

static struct error error;
static char seen[512];

/* Reads a trace into `seen`, as "milliseconds node name size;" for each request. */
static bool read_all(const char *text)
{
    struct trace *trace = trace_open(suite_write_text("t.csv", text), &error);
    struct trace_request request;
    bool good = trace;
    int used = 0;
    while (good && (good = trace_next(trace, &request, &error)) && request.name)
        used += snprintf(seen + used, sizeof seen - used, "%d %s %s %d;",
                         (int)(request.time / MILLISECOND), request.node ? request.node : "-",
                         request.name, (int)request.size);
    trace_close(trace);
    return good;
}

static const char *const same[] = {
    "time,node,name,size\n1,a,/x,10\n2.5,b,/y,2000\n",
    "1,a,/x,10\n2.5,b,/y,2000",
    "sep=;\n1;a;/x;10\n2,5;b;/y;2000",
    "\xef\xbb\xbfTime;Node;Name;Size\r\n1;a;/x;10\r\n;;;\r\n2,5;b;/y;2kB\r\n",
    "sep=,\nRequests, March\n\n\"name\", size ,note,node,time\n\"/x\",10,,a,1\n/y,2000,hi,b,2.5,\n",
    "# a comment\ntime\tnode\tname\tsize\n1700000001\ta\t/x\t10\n1700000002.5\tb\t/y\t2000\n",
    "time  node name size\n 1 a  /x 10\n2.5\tb \"/y\" 2000 \n",
};

TEST_EACH(a_trace_reads_the_same_however_it_was_saved, COUNT_OF(same))
{
    assert_ok(read_all(same[_i]));
    ck_assert_str_eq(seen, "0 a /x 10;1500 b /y 2000;");
}

TEST(bare_ids_may_have_a_header)
{
    assert_ok(read_all("7\n\n/a/b\nid\n"));
    ck_assert_str_eq(seen, "0 - 7 0;0 - /a/b 0;0 - id 0;");
    assert_ok(read_all("ID\n7\n\"a,\"\"b\"\n"));
    ck_assert_str_eq(seen, "0 - 7 0;0 - a,\"b 0;");
}

static const char *const broken[][2] = {
    {"time,node,name\n1,a,/x\n\n2,b\n", "t.csv:4: the name, field 3, is missing"},
    {"time,node,name\n1,a,/x,y\n", "t.csv:2: 4 fields where the trace has 3"},
    {"time,node,name\n2,a,/x\n1,a,/x\n", "t.csv:3: the time 1 is before"},
    {"time,node,name\nnan,a,/x\n", "t.csv:2: the time 'nan' is not a number"},
    {"time,node,name\n0,a,/x\n1e12,a,/x\n", "t.csv:3: the time 1e12 is over 100 years"},
    {"1,a,/x\ntime,node,name\n2,a,/x\n", "t.csv:2: the time 'time'"},
    {"time,node,name\n1,a,\"/x\n", "t.csv:2: field 3 has a stray or unclosed quote"},
    {"time,node,name,size\n1,a,/x,0\n", "t.csv:2: the size 0 is not from 1 byte"},
    {"time,node,name,size\n1,a,/x,1.000\n", "t.csv:2: the point in the size"},
    {"time,nod,name\n1,a,/x\n", "t.csv:1: unknown column 'nod'"},
    {"time,node,name,name\n1,a,/x,/y\n", "t.csv:1: two columns are called 'name'"},
    {"time,node\n1,a\n", "t.csv:1: the header has no 'name' column"},
    {"time,node,name\n#DIV/0!,a,/x\n", "t.csv:2: '#DIV/0!,a,/x' could be a comment"},
    {"#tag\n#other\n", "t.csv:1: a comment needs a space"},
    {"1\n2\n3,4\n", "t.csv:3: 2 fields"},
    {"Blocks\n1\n2\n", "t.csv:1: 'Blocks' could be a title or an id"},
    {"time,node,name\n", "t.csv has no requests"},
    {"", "t.csv has no requests"},
};

TEST_EACH(a_bad_row_is_named, COUNT_OF(broken))
{
    assert_fails(read_all(broken[_i][0]), broken[_i][1]);
}
