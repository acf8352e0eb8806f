// Makes an Arduino Uno or Nano, an L298N-style driver and an encoder into a rig.
// Its device file is the built-in `uno`. It takes one command on each line:
//
//   P 128    a duty, from -255 to 255
//   S 1500   a speed in rpm, for its PI loop to hold
//   K 0.2    that loop's Kp, in PWM steps for each rpm
//   I 1.3    its Ki: the same in each second
//   X        stop: the motor coasts, and the gains go back to those below
//
// After a second without a command it stops by itself.

const float PULSES_PER_REV = 32;  // rising edges of channel A
const bool HAS_CHANNEL_B = false; // without it, the shaft is taken to turn as it is driven
const float OWN_KP = 0.19;
const float OWN_KI = 1.26;

// The PWM is on the two inputs and not on the enable, so the winding is shorted between pulses.
// Speed then follows duty in a straight line. Take the driver's ENA jumper off.
const uint8_t ENABLE_PIN = 8;
const uint8_t FORWARD_PIN = 9;
const uint8_t REVERSE_PIN = 10;
const uint8_t ENCODER_A_PIN = 2;
const uint8_t ENCODER_B_PIN = 3;

const float FULL_PWM = 255;
const uint32_t PERIOD_US = 10000;
const uint32_t WATCHDOG_MS = 1000;
const uint32_t STANDSTILL_US = 250000; // with no pulse for this long, the speed reads 0

enum { STOPPED, OPEN_LOOP, CLOSED_LOOP } mode = STOPPED;
float kp = OWN_KP, ki = OWN_KI;
float setpoint_rpm = 0, integral = 0, speed_rpm = 0;
int pwm = 0, direction = 1;
uint32_t commanded_ms = 0, period_start_us = 0;

volatile int16_t pulses = 0;
volatile uint32_t pulse_us = 0;

void on_pulse() {
    pulse_us = micros();
    pulses += HAS_CHANNEL_B && digitalRead(ENCODER_B_PIN) ? -1 : 1;
}

// Timed from pulse to pulse, which is far finer than a count in one period.
void measure_speed() {
    static uint32_t earlier_pulse_us = 0;
    noInterrupts();
    const int16_t counted = pulses;
    const uint32_t latest_us = pulse_us;
    pulses = 0;
    interrupts();
    const float rpm_us = 60e6 / PULSES_PER_REV;
    const uint32_t waited_us = micros() - latest_us;
    if (counted != 0) {
        speed_rpm = (HAS_CHANNEL_B ? 1 : direction) * rpm_us * counted / (latest_us - earlier_pulse_us);
        earlier_pulse_us = latest_us;
    } else if (waited_us > STANDSTILL_US) {
        speed_rpm = 0;
    } else {
        speed_rpm = constrain(speed_rpm, -rpm_us / waited_us, rpm_us / waited_us);
    }
}

void drive(float output) {
    pwm = round(constrain(output, -FULL_PWM, FULL_PWM));
    direction = pwm == 0 ? direction : pwm > 0 ? 1 : -1;
    analogWrite(FORWARD_PIN, max(pwm, 0));
    analogWrite(REVERSE_PIN, max(-pwm, 0));
    digitalWrite(ENABLE_PIN, mode != STOPPED);
}

void stop() {
    mode = STOPPED;
    kp = OWN_KP;
    ki = OWN_KI;
    drive(0);
}

void control() {
    // A speed with no sign of its own must never be driven against, or the motor would run away.
    const float lowest = HAS_CHANNEL_B || setpoint_rpm < 0 ? -FULL_PWM : 0;
    const float highest = HAS_CHANNEL_B || setpoint_rpm > 0 ? FULL_PWM : 0;
    const float error_rpm = setpoint_rpm - speed_rpm;
    integral = constrain(integral + ki * error_rpm * PERIOD_US * 1e-6, lowest, highest);
    drive(constrain(kp * error_rpm + integral, lowest, highest));
}

void obey(const char *line) {
    char *end;
    const float value = strtod(line + 1, &end);
    const bool has_value = end > line + 1 && *end == '\0' && isfinite(value);
    if (line[0] == 'X') {
        stop();
    } else if (line[0] == 'P' && has_value) {
        mode = OPEN_LOOP;
        drive(value);
    } else if (line[0] == 'S' && has_value) {
        integral = mode == CLOSED_LOOP ? integral : pwm;
        mode = CLOSED_LOOP;
        setpoint_rpm = value;
    } else if (line[0] == 'K' && has_value) {
        kp = value;
    } else if (line[0] == 'I' && has_value) {
        ki = value;
    } else {
        return; // Noise on the line must not feed the watchdog.
    }
    commanded_ms = millis();
}

void read_commands() {
    static char line[24];
    static uint8_t length = 0;
    while (Serial.available()) {
        const char letter = Serial.read();
        if (letter != '\n' && letter != '\r') {
            if (length < sizeof line) line[length++] = letter;
            continue;
        }
        if (length > 0 && length < sizeof line) {
            line[length] = '\0';
            obey(line);
        }
        length = 0;
    }
}

void setup() {
    pinMode(ENABLE_PIN, OUTPUT);
    stop();
    pinMode(ENCODER_A_PIN, INPUT_PULLUP);
    pinMode(ENCODER_B_PIN, INPUT_PULLUP);
    attachInterrupt(digitalPinToInterrupt(ENCODER_A_PIN), on_pulse, RISING);
    Serial.begin(115200);
    period_start_us = micros();
}

void loop() {
    read_commands();
    if (mode != STOPPED && millis() - commanded_ms >= WATCHDOG_MS) stop();
    if (micros() - period_start_us < PERIOD_US) return;
    period_start_us += PERIOD_US;

    const uint32_t now_ms = millis();
    measure_speed();
    if (mode == CLOSED_LOOP) control();
    Serial.print(F("t="));
    Serial.print(now_ms);
    Serial.print(F(" pwm="));
    Serial.print(pwm);
    Serial.print(F(" rpm="));
    Serial.println(speed_rpm, 1);
}
