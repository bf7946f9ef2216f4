#include "ndn/validity.h"

#include "ndn/types.h"

enum { DAY = 86400, DAYS_BEFORE_1970 = 719468 };

static bool read_digits(struct cursor *text, int count, int most, int64_t *number)
{
    *number = 0;
    for (uint64_t digit; count; count--) {
        if (!cursor_read_fixed(text, 1, &digit) || digit < '0' || digit > '9')
            return false;
        *number = *number * 10 + (int64_t)(digit - '0');
    }
    return *number <= most;
}

/* With years that start in March, a leap day is the last of its year. timegm would take a lock,
 * which a worker must not. */
static int64_t days_since_1970(int64_t year, int64_t month, int64_t day)
{
    year -= month <= 2;
    int64_t day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    return 365 * year + year / 4 - year / 100 + year / 400 + day_of_year - DAYS_BEFORE_1970;
}

/* The next element must be of `type`, and hold a time in UTC as YYYYMMDDThhmmss. */
static bool read_time(struct cursor *rest, uint32_t type, int64_t *time)
{
    struct tlv element;
    int64_t year, month, day, hour, minute, second;
    uint64_t letter;
    if (!cursor_read(rest, &element) || element.type != type)
        return false;
    struct cursor text = element.value;
    if (!read_digits(&text, 4, 9999, &year) || !read_digits(&text, 2, 12, &month) ||
        !read_digits(&text, 2, 31, &day) || !cursor_read_fixed(&text, 1, &letter) ||
        !read_digits(&text, 2, 23, &hour) || !read_digits(&text, 2, 59, &minute) ||
        !read_digits(&text, 2, 60, &second))
        return false;
    *time = days_since_1970(year, month, day) * DAY + (hour * 60 + minute) * 60 + second;
    return month && day && letter == 'T' && !cursor_left(text);
}

bool validity_read(struct cursor value, struct validity *validity)
{
    return read_time(&value, TLV_NOT_BEFORE, &validity->not_before) &&
           read_time(&value, TLV_NOT_AFTER, &validity->not_after);
}
