/* The Modbus register map. docs/board-registers.md gives the units. */
#ifndef MAP_H
#define MAP_H

#include "hal.h"

#define SIGNATURE 0x4854 /* "HT" */
#define MAP_VERSION 1

/* Status and orders come in blocks of ten: the board's, then each axis's. */
#define BLOCK 10
enum { IN_SIGNATURE, IN_VERSION, IN_UPTIME, IN_HOLD_LEFT, IN_SETTINGS_CHANGES, IN_SUPPLY, IN_WIND, IN_GUST,
       IN_SILENT_FOR, IN_STATE };
enum { IN_POSITION_HIGH, IN_POSITION_LOW, IN_MOTION, IN_FAULT, IN_DOUBT, IN_CAUSES, IN_DRIFT, IN_HOMINGS,
       IN_STRAYS, IN_CURRENT };
enum { HOLD_HEARTBEAT, HOLD_LOCK };
enum { HOLD_TARGET_HIGH, HOLD_TARGET_LOW, HOLD_ORDER };

enum { STATE_LOCKED = 1, STATE_BUTTON_LOCKED = 2, STATE_BUTTON_DOWN = 4, STATE_WIND = 8, STATE_SILENCE = 16,
       STATE_SAVING = 32, STATE_HUNG = 64 };
enum { MOTION_FORWARD = 1, MOTION_BACKWARD = 2, MOTION_COASTING = 4, MOTION_ARRIVED = 8, MOTION_STOWING = 16,
       MOTION_HOMING = 32, MOTION_LOST = 64, MOTION_SAVED = 128, MOTION_NEAR_SWITCH = 256,
       MOTION_FAR_SWITCH = 512 };
enum { FAULT_NONE, FAULT_STALL, FAULT_CURRENT, FAULT_TOO_LONG, FAULT_SWITCH, FAULT_WRONG_WAY, FAULT_SENSOR,
       FAULT_FALSE_END };
enum { CAUSE_UNHOMED = 1, CAUSE_CUT = 2, CAUSE_RAN_ON = 4, CAUSE_STRAYS = 8, CAUSE_STALL = 16 };
enum { ORDER_STOP, ORDER_GO, ORDER_HOME, ORDER_FORGET, ORDER_SET, ORDER_SEEK };

/* Settings come in blocks of a hundred, from register 100: the board's, then each axis's. */
#define SETTINGS_BLOCK 100
enum { SET_UNIT, SET_BAUD, SET_BOARD_OPTIONS, SET_SILENCE, SET_DEAD_MAN, SET_CUP_FACTOR, SET_CUP_DEBOUNCE,
       SET_STOW_WIND, SET_RESUME_WIND, SET_WIND_HOLD, SET_SUPPLY_SCALE, BOARD_SETTINGS };
enum { SET_OUTPUT, SET_FEEDBACK, SET_OPTIONS, SET_MIN, SET_MAX = SET_MIN + 2, SET_STOW = SET_MAX + 2,
       SET_DEAD_BAND = SET_STOW + 2, SET_MARGIN, SET_DEBOUNCE, SET_RAMP, SET_PAUSE, SET_STALL, SET_LONGEST_RUN,
       SET_MAX_CURRENT, SET_CURRENT_SCALE, AXIS_SETTINGS };

enum { BOARD_STOP_BUTTON = 1, BOARD_ONE_MOTOR = 2 };
enum { OUTPUT_NONE, OUTPUT_TWO_PWM, OUTPUT_PWM_DIR, OUTPUT_RELAYS, OUTPUT_RELAYS_LOW };
enum { FEEDBACK_PULSES, FEEDBACK_POTENTIOMETER };
enum { OPTION_NEAR_SWITCH = OPEN_NEAR, OPTION_FAR_SWITCH = OPEN_FAR, OPTION_REVERSED = 4, OPTION_NO_HOME = 8 };

enum { REFUSED_FUNCTION = 1, REFUSED_ADDRESS, REFUSED_VALUE };

#define MOST_COUNTS 1000000L

static inline int32_t joined(const uint16_t *words)
{
    return (int32_t)((uint32_t)words[0] << 16 | words[1]);
}

static inline int32_t magnitude(int32_t value)
{
    return value < 0 ? -value : value;
}

static inline void count_up(uint16_t *counter)
{
    if (*counter < UINT16_MAX)
        ++*counter;
}

/* Each returns 0, or the Modbus exception code. A write that is refused changes nothing. */
uint8_t map_read_input(uint16_t address, uint16_t *value);
uint8_t map_read_holding(uint16_t address, uint16_t *value);
uint8_t map_write(uint16_t address, const uint16_t *values, uint8_t count);

#endif
