#include "wind.h"

#include "contact.h"
#include "settings.h"

/* Weather services define a gust as the mean over three seconds, taken anew several times a second. */
#define MEAN_SECONDS 3
#define SLICES_PER_SECOND 5
#define SLICES (MEAN_SECONDS * SLICES_PER_SECOND)
/* A gust is shown for long enough that the Pi sees every one that the board acts on. */
#define GUST_SECONDS 6

struct wind wind;
static uint16_t edges[SLICES], peaks[GUST_SECONDS];
static uint8_t second;

void wind_start_hold(void)
{
    uint16_t hold = settings.board[SET_WIND_HOLD];
    wind.hold_left = hold ? hold : 1;
}

static void measure(void)
{
    uint32_t sum = edges[0];
    for (uint8_t i = SLICES - 1; i; i--) {
        sum += edges[i];
        edges[i] = edges[i - 1];
    }
    edges[0] = 0;
    /* Two edges make a pulse, and the factor is in mm/s for one pulse a second. */
    uint32_t speed = sum * settings.board[SET_CUP_FACTOR] / (2 * MEAN_SECONDS * 10);
    wind.speed = wind.gust = speed < UINT16_MAX ? speed : UINT16_MAX;
    if (wind.speed > peaks[second])
        peaks[second] = wind.speed;
    for (uint8_t i = 0; i < GUST_SECONDS; i++)
        if (peaks[i] > wind.gust)
            wind.gust = peaks[i];
}

static bool too_strong(void)
{
    const uint16_t *set = settings.board;
    bool resuming = wind.hold_left && set[SET_RESUME_WIND];
    return set[SET_STOW_WIND] && wind.speed >= set[resuming ? SET_RESUME_WIND : SET_STOW_WIND];
}

void wind_tick(void)
{
    static uint8_t tick;
    edges[0] += contact_edges(CONTACT_CUPS);
    if (++tick < TICKS_PER_SECOND / SLICES_PER_SECOND)
        return;
    tick = 0;
    measure();
    if (too_strong())
        wind_start_hold();
}

void wind_second(void)
{
    const uint16_t *set = settings.board;
    second = (second + 1) % GUST_SECONDS;
    peaks[second] = 0;
    if (!set[SET_STOW_WIND])
        wind.hold_left = 0;
    else if (too_strong() || wind.hold_left > set[SET_WIND_HOLD])
        wind_start_hold();
    else if (wind.hold_left)
        wind.hold_left--;
}
