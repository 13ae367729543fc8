#include "map.h"

#include <string.h>

#include "axis.h"
#include "board.h"
#include "contact.h"
#include "settings.h"
#include "wind.h"

static uint16_t board_input(uint8_t offset)
{
    switch (offset) {
    case IN_SIGNATURE: return SIGNATURE;
    case IN_VERSION: return MAP_VERSION;
    case IN_UPTIME: return board.uptime;
    case IN_HOLD_LEFT: return wind.hold_left;
    case IN_SETTINGS_CHANGES: return board.settings_changes;
    case IN_SUPPLY: return (uint32_t)hal_analog(ANALOG_SUPPLY) * settings.board[SET_SUPPLY_SCALE] / ANALOG_STEPS;
    case IN_WIND: return wind.speed;
    case IN_GUST: return wind.gust;
    case IN_SILENT_FOR: return board.silent_for;
    default: return board_state();
    }
}

static uint16_t axis_input(const struct axis *axis, uint8_t offset)
{
    switch (offset) {
    case IN_POSITION_HIGH: return (uint32_t)axis->position >> 16;
    case IN_POSITION_LOW: return axis->position;
    case IN_MOTION: return axis_motion(axis);
    case IN_FAULT: return feedback_broken(axis) ? FAULT_SENSOR : axis->fault;
    case IN_DOUBT: return axis->doubt == DOUBT_UNKNOWN ? UINT16_MAX : axis->doubt;
    case IN_CAUSES: return axis->causes;
    case IN_DRIFT: return axis->drift;
    case IN_HOMINGS: return axis->homings;
    case IN_STRAYS: return axis->strays;
    default: return motor_milliamperes(axis);
    }
}

uint8_t map_read_input(uint16_t address, uint16_t *value)
{
    if (address >= BLOCK * (1 + AXES))
        return REFUSED_ADDRESS;
    uint8_t block = (uint8_t)address / BLOCK, offset = (uint8_t)address % BLOCK;
    *value = block ? axis_input(&axes[block - 1], offset) : board_input(offset);
    return 0;
}

/* The block of settings that holds these registers, if one does. */
static uint16_t *settings_at(uint16_t address, uint8_t count)
{
    uint16_t block = address / SETTINGS_BLOCK, end = address % SETTINGS_BLOCK + count;
    if (block == 1 && end <= BOARD_SETTINGS)
        return settings.board;
    return block > 1 && block < 2 + AXES && end <= AXIS_SETTINGS ? settings.axis[block - 2] : 0;
}

static struct axis *orders_at(uint16_t address, uint8_t count)
{
    uint16_t block = address / BLOCK;
    return block >= 1 && block <= AXES && address % BLOCK + count <= HOLD_ORDER + 1 ? &axes[block - 1] : 0;
}

uint8_t map_read_holding(uint16_t address, uint16_t *value)
{
    const uint16_t *set = settings_at(address, 1);
    const struct axis *axis = orders_at(address, 1);
    if (set) {
        *value = set[address % SETTINGS_BLOCK];
    } else if (axis) {
        uint16_t words[] = {(uint32_t)axis->target >> 16, axis->target, axis->order_ms ? axis->order : ORDER_STOP};
        *value = words[address % BLOCK];
    } else if (address <= HOLD_LOCK) {
        *value = address == HOLD_LOCK && board_state() & (STATE_LOCKED | STATE_BUTTON_LOCKED);
    } else {
        return REFUSED_ADDRESS;
    }
    return 0;
}

static uint8_t write_settings(uint16_t *set, uint16_t address, const uint16_t *values, uint8_t count)
{
    bool of_board = set == settings.board;
    uint8_t size = 2 * (of_board ? BOARD_SETTINGS : AXIS_SETTINGS);
    uint16_t wanted[AXIS_SETTINGS];
    memcpy(wanted, set, size);
    memcpy(wanted + address % SETTINGS_BLOCK, values, 2 * count);
    if (!(of_board ? board_settings_sound(wanted) : axis_settings_sound(wanted)))
        return REFUSED_VALUE;
    if (!memcmp(wanted, set, size))
        return 0;
    bool rewired = wanted[SET_OUTPUT] != set[SET_OUTPUT] || wanted[SET_FEEDBACK] != set[SET_FEEDBACK] ||
                   (wanted[SET_OPTIONS] ^ set[SET_OPTIONS]) & (OPTION_REVERSED | OPTION_NEAR_SWITCH);
    memcpy(set, wanted, size);
    if (of_board)
        contact_start(CONTACT_CUPS, set[SET_CUP_DEBOUNCE]);
    else
        axis_configure(&axes[address / SETTINGS_BLOCK - 2], rewired);
    board.settings_changes++;
    settings_save();
    return 0;
}

static uint8_t write_order(struct axis *axis, uint8_t offset, const uint16_t *values, uint8_t count)
{
    /* Half a target could be anywhere. */
    if (offset == HOLD_TARGET_LOW || (offset == HOLD_TARGET_HIGH && count == 1))
        return REFUSED_ADDRESS;
    bool has_target = offset == HOLD_TARGET_HIGH, has_order = offset + count > HOLD_ORDER;
    uint16_t order = has_order ? values[count - 1] : ORDER_STOP;
    int32_t target = has_target ? joined(values) : axis->target;
    bool needs_pulses = order == ORDER_HOME || order >= ORDER_SET;
    bool possible = order <= ORDER_SEEK && (axis->set[SET_OUTPUT] || !order) && (is_counted(axis) || !needs_pulses);
    if (!possible || target < -MOST_COUNTS || target > MOST_COUNTS)
        return REFUSED_VALUE;
    axis->target = target;
    /* A stop is no sign of life: it is also what is sent after the daemon has died. */
    if (order == ORDER_GO || order == ORDER_SEEK)
        board_heartbeat();
    if (has_order)
        axis_order(axis, order);
    return 0;
}

uint8_t map_write(uint16_t address, const uint16_t *values, uint8_t count)
{
    uint16_t *set = settings_at(address, count);
    struct axis *axis = orders_at(address, count);
    if (set)
        return write_settings(set, address, values, count);
    if (axis)
        return write_order(axis, address % BLOCK, values, count);
    if (address > HOLD_LOCK || address + count > HOLD_LOCK + 1)
        return REFUSED_ADDRESS;
    if (address + count > HOLD_LOCK && (values[count - 1] > 1 || !board_lock(values[count - 1])))
        return REFUSED_VALUE;
    if (address == HOLD_HEARTBEAT)
        board_heartbeat();
    return 0;
}
