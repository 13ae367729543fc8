/* A small controller for examples/sites/rig.toml, in C with libmodbus. It holds the mirror at 30 degrees.
 *
 *     cc tracker.c -o tracker -lmodbus -lm
 *     heliotilt conform ../sites/rig.toml --run "./tracker {yard}" --stepped
 *
 * It is for the bench: its relays stay as they are if it dies. A second argument replaces the stow wind.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <modbus/modbus.h>

#ifndef TIMEOUT
#define TIMEOUT 0.2
#endif

enum { RELAYS = 1, WIND = 5, LEVEL = 80, ROLL_REGISTER = 0x3D };

static const double WORKING_ANGLE = 30, HOLD = 1200, DEAD_BAND = 2.5;
static modbus_t *bus;

/* NAN if it does not answer. */
static double read_register(int unit, int address, double scale)
{
    uint16_t word;
    modbus_flush(bus);
    modbus_set_slave(bus, unit);
    return modbus_read_registers(bus, address, 1, &word) == 1 ? (int16_t)word * scale : NAN;
}

static void drive(int direction)
{
    uint8_t coils[] = {direction > 0, direction < 0};
    modbus_flush(bus);
    modbus_set_slave(bus, RELAYS);
    modbus_write_bits(bus, 0, 2, coils);
}

static void tick(double now, double stow_wind)
{
    static double wind_read_at = NAN, held_until, rests_until, marked_at, mark;
    static int direction;
    double wind = read_register(WIND, 0, 0.1), angle = read_register(LEVEL, ROLL_REGISTER, 180.0 / 32768);

    if (!isnan(wind) || isnan(wind_read_at))
        wind_read_at = now;
    if (wind >= stow_wind || now - wind_read_at > 10)
        held_until = now + HOLD;
    if (!direction || fabs(angle - mark) > 1)
        mark = angle, marked_at = now;
    else if (now - marked_at > 6) /* jammed */
        rests_until = now + 3;

    double error = (now < held_until ? 0 : WORKING_ANGLE) - angle;
    if (isnan(error) || now < rests_until)
        direction = 0;
    else if (fabs(error) > DEAD_BAND)
        direction = error > 0 ? 1 : -1;
    else if (error * direction <= 0)
        direction = 0;
    drive(direction);
}

int main(int count, char **arguments)
{
    if (count < 2 || !(bus = modbus_new_rtu(arguments[1], 9600, 'N', 8, 1)) || modbus_connect(bus)) {
        fprintf(stderr, "Usage: tracker PORT [STOW_WIND], with a port that can be opened.\n");
        return 2;
    }
    const char *rate = getenv("HELIOTILT_SPEED");
    double stow_wind = count > 2 ? atof(arguments[2]) : 15, speed = rate ? atof(rate) : 1, now;
    long microseconds = 1e6 * TIMEOUT / fmin(fmax(speed, 1), 10);
    modbus_set_response_timeout(bus, microseconds / 1000000, microseconds % 1000000);

    /* A stepped bench writes the time for each tick, and waits for a line. */
    while (speed == 0 && scanf("%lf", &now) == 1) {
        tick(now, stow_wind);
        puts("");
        fflush(stdout);
    }
    for (struct timespec time; speed > 0; usleep(500000 / speed)) {
        clock_gettime(CLOCK_MONOTONIC, &time);
        tick((time.tv_sec + time.tv_nsec / 1e9) * speed, stow_wind);
    }
    return 0;
}
