/*
 * The position in EEPROM. Before a motor starts, a record says between which counts the axis will be; at
 * rest, another says where it is. So whenever the power goes, the newest record is true.
 */
#include "axis.h"
#include "ring.h"

#define RATED_WRITES 100000UL
#define SECONDS_IN_20_YEARS 631152000UL
/* Records are rationed, so that the ring lasts 20 years however often the axis is moved. */
#define SECONDS_PER_WRITE ((uint8_t)(SECONDS_IN_20_YEARS / (RATED_WRITES * AXIS_SLOTS) + 1))
#define WRITES_AT_START 40
#define MOST_WRITES_IN_HAND 2000
#define WRITES_PER_MOVE 2

/* Three bytes hold the position, with an offset that keeps it positive. Two hold the doubt and the flags. */
#define POSITION_OFFSET 0x800000L
#define STORED_MOVING 0x80
#define STORED_LOST 0x40

static void store(struct axis *axis, int32_t position, int32_t doubt, bool moving)
{
    doubt = doubt < DOUBT_UNKNOWN ? doubt : DOUBT_UNKNOWN;
    axis->stored = (struct record){position, doubt, moving, is_lost(axis)};
    uint32_t raw = position + POSITION_OFFSET;
    uint8_t flags = (moving ? STORED_MOVING : 0) | (axis->stored.lost ? STORED_LOST : 0);
    uint8_t bytes[AXIS_BYTES] = {raw, raw >> 8, raw >> 16, doubt, doubt >> 8 | flags};
    ring_save(RING_AXIS + axis->index, bytes);
    axis->writes_left--;
}

void memory_load(struct axis *axis)
{
    uint8_t bytes[AXIS_BYTES];
    struct record *stored = &axis->stored;
    enum ring_news news = ring_load(RING_AXIS + axis->index, bytes);
    axis->writes_left = WRITES_AT_START;
    *stored = (struct record){.doubt = DOUBT_UNKNOWN, .lost = true};
    if (news != RING_EMPTY) {
        stored->position = (int32_t)((uint32_t)bytes[2] << 16 | (uint16_t)bytes[1] << 8 | bytes[0]) - POSITION_OFFSET;
        stored->doubt = ((uint16_t)bytes[4] << 8 | bytes[3]) & DOUBT_UNKNOWN;
        stored->moving = bytes[4] & STORED_MOVING;
        stored->lost = bytes[4] & STORED_LOST;
    }
    if (!is_counted(axis))
        return;
    axis->position = stored->position;
    axis->doubt = stored->doubt;
    axis->causes = stored->moving ? CAUSE_CUT : stored->lost ? CAUSE_UNHOMED : 0;
    /* What followed a record of rest can only have been the news of a move. */
    if (news == RING_NEWEST_SPOILT && !stored->moving)
        feedback_forget(axis, CAUSE_CUT);
}

bool memory_covers(struct axis *axis, int32_t goal)
{
    if (!is_counted(axis))
        return true;
    const struct record *stored = &axis->stored;
    int32_t margin = axis->set[SET_MARGIN], position = axis->position;
    int32_t low = (goal < position ? goal : position) - axis->doubt;
    int32_t high = (goal < position ? position : goal) + axis->doubt;
    /* It cannot pass its near end. Otherwise each cut in a homing would double the doubt. */
    low = low < -margin ? -margin : low;
    high = high < low ? low : high;
    bool reaches = low >= stored->position - stored->doubt && high <= stored->position + stored->doubt;
    bool unknown = axis->doubt == DOUBT_UNKNOWN;
    if (!stored->moving || (stored->doubt != DOUBT_UNKNOWN && (unknown || !reaches))) {
        /* With the ration spent, one record has to last for several moves, and then for any number. */
        int32_t spare = axis->writes_left > WRITES_PER_MOVE ? margin / 2 : 4 * margin;
        int32_t doubt = axis->writes_left > 0 && !unknown ? (high - low) / 2 + 1 + spare : DOUBT_UNKNOWN;
        store(axis, (low + high) / 2, doubt, true);
    }
    return !ring_busy(RING_AXIS + axis->index);
}

static bool stored_is_present(const struct axis *axis)
{
    const struct record *stored = &axis->stored;
    return !stored->moving && stored->position == axis->position && stored->doubt == axis->doubt &&
           stored->lost == is_lost(axis);
}

void memory_rest(struct axis *axis)
{
    if (!is_counted(axis) || stored_is_present(axis))
        return;
    if (axis->writes_left >= WRITES_PER_MOVE)
        store(axis, axis->position, axis->doubt, false);
    else
        memory_covers(axis, axis->position);
}

bool memory_is_exact(const struct axis *axis)
{
    return !is_counted(axis) || (stored_is_present(axis) && !ring_busy(RING_AXIS + axis->index));
}

void memory_second(struct axis *axis)
{
    if (++axis->seconds_to_next_write >= SECONDS_PER_WRITE) {
        axis->seconds_to_next_write = 0;
        if (axis->writes_left < MOST_WRITES_IN_HAND)
            axis->writes_left++;
    }
}
