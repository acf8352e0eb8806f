// An Uno under simavr, with its serial port on stdio and a switched motor on its pins.
// Usage: uno SKETCH.elf LOG [SECONDS]. With a time it runs flat out for that long, and else in real
// time. LOG gets a row each millisecond: the time, the rpm, whether the bridge drives, and the time
// of the last byte that the sketch was sent.
#include <fcntl.h>
#include <math.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

// test_uno.py has the same motor.
static const double SUPPLY_V = 24, OHM = 4, HENRY = 6e-3, KE = 0.085, INERTIA = 2.7e-4;
static const double COULOMB_NM = 6e-3, VISCOUS = 1e-5, PULSES_PER_REV = 32;
enum { CPU_HZ = 16000000, STEP_CYCLES = 320, PWM_STEPS = 102, STEPS_PER_MS = 50 };
enum { DDRB = 0x24, PORTB = 0x25, TCCR1A = 0x80, OCR1AL = 0x88, OCR1BL = 0x8a };

static avr_t *avr;
static int serial_out, can_send;
static double current_a, speed_rad_s, angle_rad, sent_s;
static uint64_t steps;

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) {
    static char line[256];
    static size_t length;
    line[length++] = (char)value;
    if (value == '\n' || length == sizeof line) {
        if (write(serial_out, line, length) < 0) usleep(1); // Nobody listens, as on a real line.
        length = 0;
    }
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *is_on) { can_send = is_on != NULL; }

// The duty of pin 9 or 10. simavr moves no pin in phase-correct PWM, so the carrier is made here.
static double duty_of(int pin_bit, int compare_bit, int compare) {
    if (avr->data[TCCR1A] >> compare_bit & 1) return avr->data[compare] / 255.0;
    return avr->data[PORTB] >> pin_bit & 1;
}

// The fraction of this step for which a pulse that is centred in the period is high.
static double high_fraction(double duty, int phase) {
    const double half = 0.5 * duty * PWM_STEPS, middle = 0.5 * PWM_STEPS;
    return fmax(0, fmin(phase + 1, middle + half) - fmax(phase, middle - half));
}

static int is_enabled(void) { return !(avr->data[DDRB] & 1) || (avr->data[PORTB] & 1); }

static avr_cycle_count_t step_motor(avr_t *unused, avr_cycle_count_t when, void *pin) {
    static double forward, reverse;
    const double step_s = (double)STEP_CYCLES / CPU_HZ;
    const int phase = (int)(steps++ % PWM_STEPS);
    if (phase == 0) { // The timer takes a new duty only at its top.
        forward = duty_of(1, 7, OCR1AL);
        reverse = duty_of(2, 5, OCR1BL);
    }
    const double volts = SUPPLY_V * (high_fraction(forward, phase) - high_fraction(reverse, phase));
    current_a += step_s * (volts - OHM * current_a - KE * speed_rad_s) / HENRY;
    current_a *= is_enabled();
    const double push = speed_rad_s + step_s * (KE * current_a - VISCOUS * speed_rad_s) / INERTIA;
    speed_rad_s = copysign(fmax(fabs(push) - step_s * COULOMB_NM / INERTIA, 0), push);
    angle_rad += step_s * speed_rad_s;
    const double pulses = angle_rad / (2 * M_PI) * PULSES_PER_REV;
    const uint32_t level = pulses - floor(pulses) >= 0.5;
    if (level != ((avr_irq_t *)pin)->value) avr_raise_irq(pin, level);
    return when + STEP_CYCLES;
}

static double wall_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int main(int count, char **arguments) {
    serial_out = dup(1);
    dup2(open("/dev/null", O_WRONLY), 1); // simavr prints what it loads.
    elf_firmware_t firmware = {0};
    FILE *log = count > 2 ? fopen(arguments[2], "w") : NULL;
    if (!log || elf_read_firmware(arguments[1], &firmware)) return 2;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = CPU_HZ;

    uint32_t flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_byte, NULL);
    avr_irq_register_notify(uart + UART_IRQ_OUT_XON, on_flow, &flags);
    avr_irq_register_notify(uart + UART_IRQ_OUT_XOFF, on_flow, NULL);
    avr_cycle_timer_register(avr, STEP_CYCLES, step_motor,
                             avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2));
    fcntl(0, F_SETFL, O_NONBLOCK);
    fcntl(serial_out, F_SETFL, O_NONBLOCK);

    double due_s = wall_s();
    for (uint64_t ms = 1; count < 4 || ms <= 1000 * atof(arguments[3]); ms++) {
        while (steps < ms * STEPS_PER_MS) avr_run(avr);
        const int drives = is_enabled() && duty_of(1, 7, OCR1AL) + duty_of(2, 5, OCR1BL) > 0;
        fprintf(log, "%.3f %.2f %d %.3f\n", ms / 1e3, speed_rad_s * 30 / M_PI, drives, sent_s);
        if (count > 3) continue;
        fflush(log);
        unsigned char byte;
        for (ssize_t length; can_send && (length = read(0, &byte, 1)) >= 0; sent_s = ms / 1e3) {
            if (length == 0) return 0;
            avr_raise_irq(uart + UART_IRQ_INPUT, byte);
        }
        // Time that a busy machine has cost is not made up, so the sketch only ever runs slow.
        due_s = fmax(due_s + 1e-3, wall_s() - 5e-3);
        if (due_s > wall_s()) usleep((useconds_t)fmax(0, 1e6 * (due_s - wall_s())));
    }
    return fclose(log);
}
