/* A small firmware for examples/sites/rig.toml, wired as pins.toml says. It holds the mirror half-way up.
 *
 *     avr-gcc -mmcu=atmega328p -Os tracker.c -o tracker.elf && avr-objcopy -O ihex tracker.elf tracker.hex
 *     heliotilt conform ../sites/rig.toml --firmware tracker.hex --pins pins.toml
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdlib.h>

#ifndef STOW_WIND
#define STOW_WIND 15
#endif

enum { TICKS = 250, HOLD = 1200, POTENTIOMETER = 0, CURRENT = 2, FORWARD = _BV(PB1), BACKWARD = _BV(PB2) };
/* In steps of the converter. The suite's end stops are 5 degrees past the limits, and a degree is 10.2. */
enum { STOW = 256, WORKING = 512, DEAD_BAND = 8, CUT_WIRE = 40, STALLED = 120 };

EMPTY_INTERRUPT(TIMER0_COMPA_vect);

static int convert(uint8_t channel)
{
    ADMUX = _BV(REFS0) | channel;
    ADCSRA = _BV(ADEN) | _BV(ADSC) | 6;
    loop_until_bit_is_clear(ADCSRA, ADSC);
    return ADC;
}

/* Waits for half a second. Each edge from the cups in that time stands for 0.667 m/s. */
static int measure_wind(void)
{
    int edges = 0;
    for (uint8_t tick = 0, before = PINB; tick < TICKS / 2; tick++) {
        sleep_mode();
        edges += (PINB ^ before) & _BV(PB0);
        before = PINB;
    }
    return edges * 2 / 3;
}

int main(void)
{
    DDRB = FORWARD | BACKWARD;
    TCCR0A = _BV(WGM01);
    TCCR0B = _BV(CS02);
    OCR0A = 16000000 / 256 / TICKS - 1;
    TIMSK0 = _BV(OCIE0A);
    sei();
    for (int held = 0, resting = 0, direction = 0;; held -= held > 0, resting -= resting > 0) {
        if (measure_wind() >= STOW_WIND)
            held = 2 * HOLD + 10;
        if (convert(CURRENT) > STALLED)
            resting = 8;
        int position = convert(POTENTIOMETER), error = (held ? STOW : WORKING) - position;
        if (resting || position < CUT_WIRE)
            direction = 0;
        else if (abs(error) > DEAD_BAND)
            direction = error > 0 ? 1 : -1;
        else if (error * direction <= 0)
            direction = 0;
        PORTB = direction > 0 ? FORWARD : direction < 0 ? BACKWARD : 0;
    }
}
