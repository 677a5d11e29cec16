/* The front end on QEMU's mps2-an386, a Cortex-M4, with the networks' outputs read from files. See cortex_m4.py. */
#include <string.h>

#include "az_classifier.h"
#include "az_detector.h"
#include "az_stream.h"
#ifdef HAS_RHYTHM
#include "az_rhythm.h"
#endif

#define STACK_TOP 0x20100000u
#define PAINT 0xA5A5A5A5u
#define PAINTED_WORDS 8192
#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define TIMER ((volatile uint32_t *)0x40000000) /* control, value, reload; it counts down */

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FOR_READING = 1, FOR_WRITING = 5, SUCCESS = 0x20026 };

/* Semihosting: the emulator does this for us. */
static int host(int call, const void *argument) {
    register int r0 __asm__("r0") = call;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void fail(void) { host(EXIT, NULL); }

static int open_file(const char *name, uintptr_t mode) {
    const uintptr_t block[] = {(uintptr_t)name, mode, strlen(name)};
    return host(OPEN, block);
}

static bool transfer(int call, int file, const void *data, size_t bytes) {
    const uintptr_t block[] = {(uintptr_t)file, (uintptr_t)data, bytes};
    return host(call, block) == 0;
}

static uint32_t now(void) { return ~TIMER[1]; }

static uint32_t outside; /* timer ticks in the callbacks, which are not the front end's */
static int beats, episodes, gaps, unreadable;

static void note(int file, const void *data, size_t bytes) {
    uint32_t start = now();
    if (!transfer(WRITE, file, data, bytes)) fail();
    outside += now() - start;
}

static void on_beat(void *context, const az_beat *beat) {
    const double row[] = {(double)beat->sample, beat->label[0], (double)beat->confidence, (double)beat->rr_s};
    (void)context;
    note(beats, row, sizeof row);
}

static void on_episode(void *context, const az_episode *episode) {
    const double row[] = {episode->ongoing, episode->kind[0] * 256 + episode->kind[1], episode->start_s, episode->end_s,
                          (double)episode->confidence};
    (void)context;
    note(episodes, row, sizeof row);
}

static void on_gap(void *context, int64_t start, int64_t end) {
    const int64_t row[] = {start, end};
    (void)context;
    note(gaps, row, sizeof row);
}

static void on_unreadable(void *context, int64_t second) {
    (void)context;
    note(unreadable, &second, sizeof second);
}

typedef struct {
    az_network network;
    int outputs, inputs; /* files */
    int8_t tensors[AZ_MAX_INPUTS + 1][2048];
} replay;

static int invoke(void *context) {
    const replay *self = context;
    const az_model *model = self->network.model;
    uint32_t start = now();
    bool done = transfer(READ, self->outputs, self->network.output, model->output.count);
    for (int i = 0; i < model->input_count; i++)
        done &= transfer(WRITE, self->inputs, self->tensors[i], model->inputs[i].count);
    outside += now() - start;
    return !done;
}

static const az_network *attach(replay *self, const az_model *model, const char *outputs, const char *inputs) {
    self->network = (az_network){model, {0}, self->tensors[AZ_MAX_INPUTS], invoke, self};
    for (int i = 0; i < model->input_count; i++) {
        if (model->inputs[i].count > sizeof self->tensors[i] || model->inputs[i].scale == 0) fail();
        self->network.inputs[i] = self->tensors[i];
    }
    self->outputs = open_file(outputs, FOR_READING);
    self->inputs = open_file(inputs, FOR_WRITING);
    return &self->network;
}

/* The timer's ticks in two million instructions. */
static uint32_t calibrate(void) {
    uint32_t turns = 1000000, start = now();
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    return now() - start;
}

__attribute__((noinline)) static void run(void) {
    static replay replays[3];
    static az_stream stream;
    const az_listener listener = {on_beat, on_gap, on_unreadable, NULL};
    const az_network *detector = attach(&replays[0], &az_detector, "detector.outputs", "detector.inputs");
    const az_network *classifier = attach(&replays[1], &az_classifier, "classifier.outputs", "classifier.inputs");
    const az_network *rhythm = NULL;
#ifdef HAS_RHYTHM
    rhythm = attach(&replays[2], &az_rhythm, "rhythm.outputs", "rhythm.inputs");
#endif
    int samples = open_file("samples", FOR_READING);
    beats = open_file("beats", FOR_WRITING);
    episodes = open_file("episodes", FOR_WRITING);
    gaps = open_file("gaps", FOR_WRITING);
    unreadable = open_file("unreadable", FOR_WRITING);

    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int i = 1; i <= PAINTED_WORDS; i++) top[-i] = PAINT;

    uint64_t total = 0, worst = 0;
    if (az_stream_init(&stream, FS_HZ, detector, classifier, &listener)) fail();
    if (az_stream_find_episodes(&stream, rhythm, on_episode)) fail();
    for (float sample = 0; transfer(READ, samples, &sample, sizeof sample);) {
        outside = 0;
        uint32_t start = now();
        if (az_stream_push(&stream, &sample, 1)) fail();
        uint32_t ticks = now() - start - outside;
        total += ticks;
        if (ticks > worst) worst = ticks;
    }
    if (az_stream_flush(&stream)) fail();

    unsigned words = PAINTED_WORDS;
    while (*(top - words) == PAINT) words--;
    const uint64_t figures[] = {calibrate(), total, worst, 4 * words};
    note(open_file("figures", FOR_WRITING), figures, sizeof figures);
}

void reset(void) {
    CPACR |= 0xFu << 20; /* switch the FPU on */
    __asm__ volatile("dsb\n isb");
    TIMER[2] = TIMER[1] = UINT32_MAX;
    TIMER[0] = 1;
    run();
    host(EXIT, (const void *)SUCCESS);
}

__attribute__((section(".vectors"))) const struct {
    uint32_t stack;
    void (*handlers[3])(void); /* reset, NMI, hard fault */
} vectors = {STACK_TOP, {reset, fail, fail}};
