/* A board for the firmware in docs/c-export.md, with the controller on its link. It loses the second of
 * three periods, and prints the time and value of each write to the first input. */
#include "ridethrough.h"

#include <stdio.h>
#include <string.h>

static double now;
static int periods;
static bool pending;
static uint8_t reply[RIDETHROUGH_REPLY_BYTES];
static ridethrough_controller controller;

static int hmac_sha256(void *key, const uint8_t *message, size_t length, uint8_t mac[32])
{
    (void)key;
    memset(mac, message[length - 1], 32);
    return 0;
}

static void random_bytes(uint8_t *bytes, size_t count) { memset(bytes, 7, count); }
static bool running(void) { return periods++ < 3; }
static void read_outputs(double *y) { y[0] = 0.3; }
static void write_inputs(const double *u) { printf("%a %a\n", now, u[0]); }
static void wait_until(double time) { now = time > now ? time : now; }

static void send_frame(const uint8_t *frame, size_t length)
{
    pending = ridethrough_controller_answer(&controller, frame, length, reply) == RIDETHROUGH_OK
        && periods != 2;
}

static bool receive_before(double time, uint8_t *frame, size_t room, size_t *length)
{
    const bool arrived = pending && room >= sizeof reply;
    if (arrived)
        memcpy(frame, reply, *length = sizeof reply);
    else
        wait_until(time);
    pending = false;
    return arrived;
}

void run(void *key);

int main(void)
{
    ridethrough_controller_init(&controller, hmac_sha256, NULL);
    run(NULL);
    return 0;
}
