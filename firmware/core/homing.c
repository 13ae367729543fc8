/* Finding the near end of the travel, and telling it from a jam, a dead motor or a cut sensor wire. */
#include "axis.h"

#define FIRST_WAIT 10U
#define MOST_DOUBLINGS 8
#define MARGINS_TO_LEAVE_SWITCH 4

/* The end of the travel may be the worst pose in a gale, so a fair guess is used to stow at once. */
bool homing_gives_way(const struct axis *axis, bool windy)
{
    bool rough_will_do = axis->failed_homings >= HOMINGS_IN_A_GALE && axis->doubt <= most_drift(axis);
    return windy && (axis->doubt <= axis->set[SET_MARGIN] || rough_will_do) && axis->doubt != DOUBT_UNKNOWN;
}

bool homing_due(const struct axis *axis, bool windy)
{
    if (!is_lost(axis) || axis->set[SET_OPTIONS] & OPTION_NO_HOME || homing_gives_way(axis, windy))
        return false;
    uint8_t failed = axis->failed_homings, most = windy ? 2 : MOST_DOUBLINGS;
    bool has_waited = axis->since_failed_homing >= FIRST_WAIT << (failed < most ? failed : most);
    return !failed || has_waited || axis->stage != NOT_HOMING;
}

int8_t homing_direction(struct axis *axis)
{
    bool on_switch = axis->open_switches & OPEN_NEAR;
    if (axis->stage != BACKING_OFF) {
        if (!on_switch)
            return -1;
        if (axis->phase != COASTING)
            homing_met_end(axis);
        return 0;
    }
    int32_t backed_off = axis->position - axis->first_end, margin = axis->set[SET_MARGIN];
    if (backed_off < margin || (on_switch && backed_off < MARGINS_TO_LEAVE_SWITCH * margin))
        return 1;
    if (on_switch)
        axis_fail(axis, FAULT_SWITCH);
    else
        axis->stage = CONFIRMING;
    return 0;
}

static bool could_be_the_end(const struct axis *axis)
{
    int32_t allowed = axis->doubt + axis->set[SET_MARGIN] + most_drift(axis);
    return axis->doubt == DOUBT_UNKNOWN || axis->position <= allowed;
}

static void take_as_zero(struct axis *axis)
{
    int32_t drift = axis->doubt == DOUBT_UNKNOWN ? 0 : axis->position;
    axis->drift = drift > INT16_MAX ? INT16_MAX : drift < -INT16_MAX ? -INT16_MAX : drift;
    axis->cut_at -= axis->position;
    axis->position = 0;
    axis->doubt = axis->causes = axis->failed_homings = axis->failures = axis->approaches = 0;
    axis->homings++;
    axis->stage = NOT_HOMING;
    /* A Pi that asked for this says where to go next. */
    axis->order_spent = is_told_to_seek(axis);
    axis->parking = !axis->order_spent;
}

/* A switch that has closed and opened again is proof enough. A stall must come twice at one place. */
static bool ends_agree(const struct axis *axis)
{
    return axis->open_switches & OPEN_NEAR || magnitude(axis->position - axis->first_end) <= axis->set[SET_MARGIN] / 2;
}

void homing_met_end(struct axis *axis)
{
    motor_cut(axis);
    if (axis->stage == SEEKING && could_be_the_end(axis)) {
        axis->first_end = axis->position;
        axis->stage = BACKING_OFF;
    } else if (axis->stage == CONFIRMING && ends_agree(axis)) {
        take_as_zero(axis);
    } else {
        axis_fail(axis, FAULT_FALSE_END);
    }
}
