/* Where an axis goes, and when it gives up. A lock-out comes first, then homing, a stow, and the Pi's order. */
#include "axis.h"

#include "contact.h"
#include "settings.h"

#define MOST_APPROACHES 3
#define LONGEST_COAST_MS 3000U
#define INRUSH_MS 300U
#define OVERLOAD_MS 200
/* Seconds of rest after a fault. For the board's own moves it doubles with each, but less often in a gale. */
#define FAULT_REST 5U
#define MOST_DOUBLINGS 7
#define MOST_DOUBLINGS_IN_A_GALE 3

struct axis axes[AXES];

void axis_start(struct axis *axis, uint8_t index)
{
    axis->index = index;
    axis->set = settings.axis[index];
    memory_load(axis);
    axis_configure(axis, false);
}

static void clear_faults(struct axis *axis)
{
    axis->fault = axis->failures = axis->failed_homings = axis->approaches = 0;
    axis->stage = NOT_HOMING;
}

void axis_configure(struct axis *axis, bool rewired)
{
    motor_cut(axis);
    motor_idle(axis);
    hal_count_pulses(axis->index, axis->set[SET_OUTPUT] && is_counted(axis));
    contact_start(axis->index, axis->set[SET_DEBOUNCE]);
    clear_faults(axis);
    axis->order_ms = 0;
    if (rewired) {
        axis->causes = axis->doubt = axis->coast = 0;
        feedback_forget(axis, CAUSE_UNHOMED);
    }
}

void axis_order(struct axis *axis, uint8_t order)
{
    axis->order = order;
    axis->order_ms = 0;
    if (order == ORDER_GO || order == ORDER_SEEK) {
        axis->order_ms = settings.board[SET_DEAD_MAN];
        axis->parking &= order == ORDER_SEEK;
    } else if (order == ORDER_STOP) {
        axis->order_spent = false;
    } else if (order == ORDER_HOME) {
        axis->causes |= CAUSE_UNHOMED;
        axis->failed_homings = 0;
    } else {
        motor_cut(axis);
        clear_faults(axis);
        feedback_forget(axis, CAUSE_UNHOMED);
        if (order == ORDER_SET) {
            axis->position = axis->cut_at = axis->target;
            axis->causes = axis->doubt = 0;
        }
    }
}

void axis_fail(struct axis *axis, uint8_t fault)
{
    motor_cut(axis);
    axis->fault = fault;
    axis->since_fault = 0;
    axis->order_spent = true;
    if (axis->failures < UINT8_MAX)
        axis->failures++;
    if (axis->stage != NOT_HOMING) {
        axis->stage = NOT_HOMING;
        axis->since_failed_homing = 0;
        if (axis->failed_homings < UINT8_MAX)
            axis->failed_homings++;
    } else if (axis->failed_homings >= HOMINGS_IN_A_GALE) {
        /* A stow on a guess has failed too, so homing has its turn again. */
        axis->failed_homings = HOMINGS_IN_A_GALE - 1;
    }
    if (fault == FAULT_WRONG_WAY)
        feedback_forget(axis, CAUSE_UNHOMED);
}

static uint8_t switch_ahead(int8_t direction)
{
    return direction > 0 ? OPEN_FAR : OPEN_NEAR;
}

/* A goal at the very end of the travel is met a little early if the count has drifted. */
static void met_end(struct axis *axis, uint8_t fault)
{
    if (axis->stage == NOT_HOMING && magnitude(axis->goal - axis->position) <= axis->set[SET_MARGIN]) {
        motor_cut(axis);
        axis->approaches = MOST_APPROACHES;
        axis->rested_at = axis->position;
    } else {
        axis_fail(axis, fault);
    }
}

static void stalled(struct axis *axis)
{
    bool has_own_end = axis->direction < 0 && !(axis->set[SET_OPTIONS] & OPTION_NEAR_SWITCH) && is_counted(axis);
    if (has_own_end && axis->stage != NOT_HOMING) {
        homing_met_end(axis);
    } else if (has_own_end && axis->goal <= axis->set[SET_DEAD_BAND]) {
        met_end(axis, FAULT_STALL);
    } else {
        /* With a cut sensor wire it has moved, uncounted. */
        axis->causes |= is_counted(axis) ? CAUSE_STALL : 0;
        axis_fail(axis, FAULT_STALL);
    }
}

static void watch_run(struct axis *axis, uint8_t newly_open)
{
    const uint16_t *set = axis->set;
    bool overloaded = set[SET_MAX_CURRENT] && axis->phase_ms > set[SET_RAMP] + INRUSH_MS &&
                      motor_milliamperes(axis) > set[SET_MAX_CURRENT];
    axis->overload_ms = overloaded ? axis->overload_ms + TICK_MS : 0;
    bool going_back = (axis->started_at - axis->position) * axis->direction > set[SET_MARGIN];
    /* A switch that is being left may bounce, so the one behind only counts well into the run. */
    bool ran_into_switch_behind = newly_open & switch_ahead(-axis->direction) &&
                                  magnitude(axis->position - axis->started_at) > 4L * set[SET_MARGIN];
    if (going_back || ran_into_switch_behind)
        axis_fail(axis, FAULT_WRONG_WAY);
    else if (axis->overload_ms >= OVERLOAD_MS)
        axis_fail(axis, FAULT_CURRENT);
    else if (axis->phase_ms > 1000UL * set[SET_LONGEST_RUN])
        axis_fail(axis, FAULT_TOO_LONG);
    else if (axis->still_ms > set[SET_STALL] + (axis->position == axis->started_at ? set[SET_RAMP] : 0))
        stalled(axis);
}

/* Every start follows a rest, so the motor is never reversed while it turns. */
static void watch_coast(struct axis *axis)
{
    if (axis->still_ms >= axis->set[SET_PAUSE]) {
        uint16_t coast = magnitude(axis->position - axis->cut_at);
        if (coast > axis->coast || (axis->reached_speed && coast))
            axis->coast = coast;
    } else if (axis->phase_ms > LONGEST_COAST_MS + axis->set[SET_PAUSE]) {
        feedback_forget(axis, CAUSE_RAN_ON);
    } else {
        return;
    }
    axis->phase = RESTING;
    axis->rested_at = axis->position;
}

/* The direction in which to drive for `goal`. It cuts early by the coast, and never hunts. */
static int8_t approach(struct axis *axis, int32_t goal)
{
    int32_t error = goal - axis->position, distance = magnitude(error);
    bool pushed = axis->phase == RESTING && magnitude(axis->position - axis->rested_at) > axis->set[SET_MARGIN];
    if (goal != axis->goal || pushed)
        axis->approaches = 0;
    axis->goal = goal;
    if (axis->phase == RUNNING) {
        if (error * axis->direction > axis->lead)
            return axis->direction;
        axis->approaches++;
    } else if (axis->phase == RESTING) {
        if (distance > axis->set[SET_DEAD_BAND] && axis->approaches < MOST_APPROACHES) {
            axis->lead = axis->coast < distance / 2 ? axis->coast : distance / 2;
            return error > 0 ? 1 : -1;
        }
        axis->arrived = true;
        axis->parking = false;
        axis->failures = 0;
    }
    return 0;
}

static bool has_rested(const struct axis *axis, uint8_t most_doublings)
{
    if (!axis->failures)
        return true;
    uint8_t doublings = axis->failures - 1;
    return axis->since_fault >= FAULT_REST << (doublings < most_doublings ? doublings : most_doublings);
}

static int32_t within_limits(const struct axis *axis, int32_t count)
{
    int32_t min = joined(axis->set + SET_MIN), max = joined(axis->set + SET_MAX);
    return count < min ? min : count > max ? max : count;
}

static int8_t wanted_direction(struct axis *axis, const struct situation *now)
{
    bool homes_alone = is_lost(axis) && !(axis->set[SET_OPTIONS] & OPTION_NO_HOME);
    axis->stowing = now->windy || now->silent || axis->parking || homes_alone;
    if (now->locked || axis->fault == FAULT_WRONG_WAY || feedback_broken(axis)) {
        axis->stage = NOT_HOMING;
        axis->order_ms = 0;
        axis->stowing = false;
        return 0;
    }
    bool ordered = axis->order_ms && !axis->order_spent && has_rested(axis, 0);
    bool may_seek = is_lost(axis) ? !homing_gives_way(axis, now->windy) : !axis->stowing;
    bool alone = axis->stowing && has_rested(axis, now->windy ? MOST_DOUBLINGS_IN_A_GALE : MOST_DOUBLINGS);
    if ((ordered && is_told_to_seek(axis) && may_seek) || (alone && homing_due(axis, now->windy))) {
        if (axis->stage == NOT_HOMING)
            axis->stage = SEEKING;
        return homing_direction(axis);
    }
    axis->stage = NOT_HOMING;
    bool can_aim = axis->doubt != DOUBT_UNKNOWN && (!homes_alone || !may_seek || axis->doubt <= most_drift(axis));
    if (axis->stowing)
        return alone && can_aim ? approach(axis, joined(axis->set + SET_STOW)) : 0;
    return ordered && !is_lost(axis) ? approach(axis, within_limits(axis, axis->target)) : 0;
}

static int32_t end_of_leg(const struct axis *axis)
{
    if (axis->stage == NOT_HOMING)
        return axis->goal;
    int32_t margin = axis->set[SET_MARGIN];
    return axis->stage == BACKING_OFF ? axis->first_end + margin : -margin - axis->doubt;
}

static void steer(struct axis *axis, int8_t direction, bool may_start)
{
    if (direction && axis->open_switches & switch_ahead(direction)) {
        met_end(axis, FAULT_SWITCH);
    } else if (axis->phase == RUNNING) {
        if (direction == axis->direction)
            memory_covers(axis, end_of_leg(axis));
        else
            motor_cut(axis);
    } else if (axis->phase == RESTING && !direction) {
        memory_rest(axis);
    } else if (axis->phase == RESTING && may_start) {
        feedback_leave_rest(axis);
        if (memory_covers(axis, end_of_leg(axis))) {
            axis->fault = FAULT_NONE;
            motor_start(axis, direction);
        }
    } else if (axis->phase == RESTING) {
        /* While it waits, an order to home is stored, and the news of a cut is kept. */
        if (axis->stored.moving)
            memory_covers(axis, axis->position);
        else
            memory_rest(axis);
    }
}

void axis_tick(struct axis *axis, const struct situation *now)
{
    if (axis->set[SET_OUTPUT] == OUTPUT_NONE) {
        axis->phase = RESTING;
        return;
    }
    uint8_t open = now->open_switches >> 2 * axis->index & axis->set[SET_OPTIONS] & (OPEN_NEAR | OPEN_FAR);
    uint8_t newly_open = open & ~axis->open_switches;
    axis->open_switches = open;
    axis->order_ms = axis->order_ms > TICK_MS ? axis->order_ms - TICK_MS : 0;
    axis->order_spent &= axis->order_ms > 0;
    axis->arrived = false;
    feedback_tick(axis);
    if (axis->phase != RESTING)
        motor_tick(axis);
    if (axis->phase == RUNNING && !feedback_broken(axis))
        watch_run(axis, newly_open);
    else if (axis->phase == COASTING)
        watch_coast(axis);
    steer(axis, wanted_direction(axis, now), now->may_start);
}

void axis_second(struct axis *axis)
{
    count_up(&axis->since_fault);
    count_up(&axis->since_failed_homing);
    memory_second(axis);
}

uint16_t axis_motion(const struct axis *axis)
{
    if (axis->set[SET_OUTPUT] == OUTPUT_NONE)
        return 0;
    uint16_t motion = axis->open_switches * MOTION_NEAR_SWITCH;
    if (axis->phase == RUNNING)
        motion |= axis->direction > 0 ? MOTION_FORWARD : MOTION_BACKWARD;
    motion |= axis->phase == COASTING ? MOTION_COASTING : 0;
    motion |= axis->arrived ? MOTION_ARRIVED : 0;
    motion |= axis->stowing ? MOTION_STOWING : 0;
    motion |= axis->stage != NOT_HOMING ? MOTION_HOMING : 0;
    motion |= is_lost(axis) ? MOTION_LOST : 0;
    return motion | (memory_is_exact(axis) ? MOTION_SAVED : 0);
}
