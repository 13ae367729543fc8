/* One axis. Its counts rise "forward", from 0 at the near end of its travel, where it homes. */
#ifndef AXIS_H
#define AXIS_H

#include "map.h"

#define DOUBT_UNKNOWN 0x3FFF
/* After so many have failed in a gale, it stows on a guess. */
#define HOMINGS_IN_A_GALE 3

enum phase { RESTING, RUNNING, COASTING };
/* Homing finds the end, backs off it to prove the motor and the sensor, and finds it again. */
enum stage { NOT_HOMING, SEEKING, BACKING_OFF, CONFIRMING };

/* What the board as a whole allows and demands. */
struct situation {
    bool locked, windy, silent, may_start;
    uint8_t open_switches;
};

/* What is in EEPROM: the axis is within `doubt` of `position`. */
struct record {
    int32_t position;
    uint16_t doubt;
    bool moving, lost;
};

struct axis {
    uint8_t index;
    const uint16_t *set;

    /* Where it is */
    int32_t position, progress_mark;
    uint16_t doubt, strays, strays_at_this_rest;
    uint8_t causes, open_switches;

    /* The motor */
    enum phase phase;
    int8_t direction;
    uint8_t duty;
    uint32_t phase_ms;
    uint16_t still_ms, overload_ms;

    /* The move */
    int32_t target, goal, started_at, cut_at, rested_at;
    uint16_t order_ms, coast, lead;
    uint8_t order, approaches;
    bool arrived, stowing, parking, reached_speed;

    /* Faults */
    uint8_t fault, failures;
    uint16_t since_fault;
    bool order_spent;

    /* Homing */
    enum stage stage;
    int32_t first_end;
    int16_t drift;
    uint16_t homings, since_failed_homing;
    uint8_t failed_homings;

    /* The EEPROM */
    struct record stored;
    int16_t writes_left;
    uint8_t seconds_to_next_write;
};

extern struct axis axes[AXES];

static inline bool is_counted(const struct axis *axis)
{
    return axis->set[SET_FEEDBACK] == FEEDBACK_PULSES;
}

static inline bool is_lost(const struct axis *axis)
{
    return axis->causes & (CAUSE_UNHOMED | CAUSE_CUT | CAUSE_RAN_ON);
}

static inline bool is_told_to_seek(const struct axis *axis)
{
    return axis->order_ms && axis->order == ORDER_SEEK;
}

/* A count that has never been in doubt is still taken to drift by up to this part of the travel. */
static inline int32_t most_drift(const struct axis *axis)
{
    return joined(axis->set + SET_MAX) / 8;
}

/* axis.c: where to go, and when to give up. */
void axis_start(struct axis *axis, uint8_t index);
void axis_configure(struct axis *axis, bool rewired);
void axis_order(struct axis *axis, uint8_t order);
void axis_tick(struct axis *axis, const struct situation *now);
void axis_second(struct axis *axis);
void axis_fail(struct axis *axis, uint8_t fault);
uint16_t axis_motion(const struct axis *axis);

/* motor.c: the pins. */
void motor_start(struct axis *axis, int8_t direction);
void motor_cut(struct axis *axis);
void motor_tick(struct axis *axis);
void motor_idle(struct axis *axis);
uint16_t motor_milliamperes(const struct axis *axis);

/* feedback.c: the position. */
void feedback_tick(struct axis *axis);
bool feedback_broken(const struct axis *axis);
void feedback_leave_rest(struct axis *axis);
void feedback_forget(struct axis *axis, uint8_t cause);

/* homing.c */
bool homing_due(const struct axis *axis, bool windy);
bool homing_gives_way(const struct axis *axis, bool windy);
int8_t homing_direction(struct axis *axis);
void homing_met_end(struct axis *axis);

/* memory.c: the position in EEPROM. */
void memory_load(struct axis *axis);
/* Whether the EEPROM says that the axis may be anywhere from here to `goal`. If not, it soon will. */
bool memory_covers(struct axis *axis, int32_t goal);
void memory_rest(struct axis *axis);
bool memory_is_exact(const struct axis *axis);
void memory_second(struct axis *axis);

#endif
