#include "board.h"

#include "axis.h"
#include "contact.h"
#include "modbus.h"
#include "ring.h"
#include "settings.h"
#include "wind.h"

/* After a start the Pi may be dead too. If it only opened the port, it speaks well within this time. */
#define FIRST_SILENCE 10
/* No motor starts until the wind has been measured. Each cut in a row doubles this, in case a start caused it. */
#define FIRST_WAIT 4U
#define MOST_CUTS 7
/* A gale cannot wait longer than this, and a Pi that gives orders keeps its own waits. */
#define LONGEST_URGENT_WAIT 8U
#define STEADY_TICKS 3

/* The record of holds: these bits of the state, and above them the count of cuts. */
#define LOCKS (STATE_LOCKED | STATE_BUTTON_LOCKED)
#define CUTS_SHIFT 4

struct board board;
static uint8_t locks, cuts, stored_holds, copies_to_store, open_switches;
static bool heard_pi, hung;
static uint16_t first_wait;

static bool button_down(void)
{
    return settings.board[SET_BOARD_OPTIONS] & BOARD_STOP_BUTTON && open_switches & OPEN_STOP;
}

static bool pi_is_silent(void)
{
    return board.silent_for >= (heard_pi ? settings.board[SET_SILENCE] : FIRST_SILENCE);
}

static uint8_t holds(void)
{
    return locks | (wind.hold_left ? STATE_WIND : 0) | cuts << CUTS_SHIFT;
}

uint16_t board_state(void)
{
    uint16_t state = holds() & (LOCKS | STATE_WIND);
    state |= button_down() ? STATE_BUTTON_DOWN : 0;
    state |= pi_is_silent() ? STATE_SILENCE : 0;
    state |= ring_busy(RING_SETTINGS) ? STATE_SAVING : 0;
    return state | (hung ? STATE_HUNG : 0);
}

void board_heartbeat(void)
{
    heard_pi = true;
    board.silent_for = 0;
}

bool board_lock(bool locked)
{
    if (!locked && button_down())
        return false;
    /* A Pi that locks out has taken over from the button. */
    locks = locked ? STATE_LOCKED : 0;
    return true;
}

bool board_holds_saved(void)
{
    return holds() == stored_holds && !copies_to_store && !ring_busy(RING_HOLDS);
}

static void save_holds(void)
{
    if (holds() != stored_holds) {
        /* A lock-out is written twice, so that one spoilt record does not lift it. */
        copies_to_store = locks ? 2 : 1;
        stored_holds = holds();
    }
    if (copies_to_store && !ring_busy(RING_HOLDS)) {
        copies_to_store--;
        ring_save(RING_HOLDS, &stored_holds);
    }
}

static void read_switches(void)
{
    static uint8_t last, steady_for[5];
    uint8_t open = hal_open_switches();
    if (open == last && open == open_switches)
        return;
    /* Each has its own count, so that one that chatters does not hide another. */
    for (uint8_t i = 0, bit = 1; i < sizeof steady_for; i++, bit <<= 1) {
        steady_for[i] = (open ^ open_switches) & bit ? steady_for[i] + 1 : 0;
        if (steady_for[i] == STEADY_TICKS) {
            open_switches ^= bit;
            steady_for[i] = 0;
        }
    }
    last = open;
}

void board_start(bool after_hang)
{
    hung = after_hang;
    settings_load();
    ring_load(RING_HOLDS, &stored_holds);
    locks = stored_holds & LOCKS;
    cuts = stored_holds >> CUTS_SHIFT;
    if (stored_holds & STATE_WIND)
        wind_start_hold();
    bool cut = false;
    for (uint8_t i = 0; i < AXES; i++) {
        axis_start(&axes[i], i);
        cut |= axes[i].set[SET_OUTPUT] && axes[i].causes & CAUSE_CUT;
    }
    cuts = !cut ? 0 : cuts < MOST_CUTS ? cuts + 1 : MOST_CUTS;
    first_wait = FIRST_WAIT << (cuts ? cuts - 1 : 0);
    contact_start(CONTACT_CUPS, settings.board[SET_CUP_DEBOUNCE]);
    modbus_start();
}

static void every_second(void)
{
    count_up(&board.uptime);
    count_up(&board.silent_for);
    wind_second();
    bool homed = true;
    for (uint8_t i = 0; i < AXES; i++) {
        axis_second(&axes[i]);
        homed &= !(axes[i].set[SET_OUTPUT] && is_lost(&axes[i]));
    }
    if (homed)
        cuts = 0;
}

void board_tick(void)
{
    static uint8_t tick;
    read_switches();
    if (button_down() && !locks)
        locks = STATE_BUTTON_LOCKED;
    wind_tick();
    if (++tick == TICKS_PER_SECOND) {
        tick = 0;
        every_second();
    }
    modbus_tick();
    struct situation now = {locks, wind.hold_left, pi_is_silent(), false, open_switches};
    for (uint8_t i = 0; i < AXES; i++) {
        bool must_wait = settings.board[SET_BOARD_OPTIONS] & BOARD_ONE_MOTOR && axes[!i].phase == RUNNING;
        bool urgent = (now.windy || axes[i].order_ms) && board.uptime >= LONGEST_URGENT_WAIT;
        now.may_start = (urgent || board.uptime >= first_wait) && !must_wait;
        axis_tick(&axes[i], &now);
    }
    save_holds();
    ring_tick();
    /* Lit while locked out; otherwise a flash each second, which is long while it stows by itself. */
    hal_led(now.locked || tick < (now.windy || now.silent ? TICKS_PER_SECOND / 2 : 4));
}
