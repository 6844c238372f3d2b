/* The steps of a run where every FMU is compiled. python_loop.py is its twin, and c_loop.py fills these structures. */

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "devices.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum { WARNING = 1, ASKED_TO_END = -1, BAD_OUTPUT = -2 };
enum { DOUBLE, FLOAT, INTEGER };

typedef struct {
    void (*function)(void);
    const uint32_t *references;
    void *values;
    size_t count, type;
} Access;

typedef struct {
    void *instance;
    void (*do_step)(void);
    const Access *reads, *writes; /* each list ends with a null function */
    size_t fmi;
} Fmu;

typedef struct {
    size_t signal;
    double factor, offset;
    const double *noise;
} Tap;

typedef struct {
    Fmu scenario, controller, plant; /* an open loop has no controller instance */
    const Tap *taps;
    const size_t *recorded, *sources; /* positions among the signals, as in plan.py */
    const double *factors, *offsets;  /* of the commands */
    const double *times, *own_times, *own_sizes;
    double *signals, *readings, *rows;
    volatile int64_t *filled;
    const Channel *channels;
    const Drive *drive; /* null without hardware */
    size_t n_taps, n_recorded, n_played, n_inputs, first_command, n_commands, heater, n_rows, n_channels, width, delay;
    size_t n_reports; /* they follow the commands among the signals, and end each row */
    double first_power, latched;
    const Fmu *failed;
    size_t row;
} Loop;

static int call(const Fmu *fmu, const Access *a, void *values) {
    if (fmu->fmi == 2) return ((int (*)(void *, const uint32_t *, size_t, void *))a->function)(fmu->instance, a->references, a->count, values);
    return ((int (*)(void *, const uint32_t *, size_t, void *, size_t))a->function)(fmu->instance, a->references, a->count, values, a->count);
}

static int get(const Fmu *fmu, double *into) {
    for (const Access *a = fmu->reads; a->function; into += a->count, a++) {
        const int status = call(fmu, a, a->type == DOUBLE ? into : a->values);
        if (status > WARNING) return status;
        for (size_t i = 0; a->type != DOUBLE && i < a->count; i++) {
            into[i] = a->type == FLOAT ? (double)((float *)a->values)[i] : (double)((int32_t *)a->values)[i];
        }
    }
    return 0;
}

static int set(const Fmu *fmu, double *from) {
    for (const Access *a = fmu->writes; a->function; from += a->count, a++) {
        for (size_t i = 0; a->type != DOUBLE && i < a->count; i++) {
            if (a->type == FLOAT) ((float *)a->values)[i] = (float)from[i];
            else ((int32_t *)a->values)[i] = (int32_t)from[i];
        }
        const int status = call(fmu, a, a->type == DOUBLE ? from : a->values);
        if (status > WARNING) return status;
    }
    return 0;
}

static int step(const Fmu *fmu, double time, double size) {
    bool event = false, end = false, early = false;
    double reached;
    const int status = fmu->fmi == 2
        ? ((int (*)(void *, double, double, int))fmu->do_step)(fmu->instance, time, size, 1)
        : ((int (*)(void *, double, double, bool, bool *, bool *, bool *, double *))fmu->do_step)(
              fmu->instance, time, size, true, &event, &end, &early, &reached);
    return status > WARNING ? status : end ? ASKED_TO_END : 0;
}

#define TRY(action, fmu, ...) \
    do { \
        const int status = action(&l->fmu, __VA_ARGS__); \
        if (status) return l->failed = &l->fmu, status; \
    } while (0)

/* Goes on up to the row `last`. Gives 0, or else why it stopped. */
EXPORT int run_until(Loop *l, size_t last) {
    for (; l->row < last; l->row++) {
        const size_t row = l->row;
        const double time = l->times[row], size = row + 1 < l->n_rows ? l->times[row + 1] - time : 0.0;
        TRY(get, scenario, l->signals);
        TRY(get, plant, l->signals + l->n_played);
        double *cells = l->rows + row * l->width, *inputs = cells + 1;
        cells[0] = time;
        for (size_t i = 0; i < l->n_inputs; i++) inputs[i] = l->signals[l->sources[i]]; /* with the earlier commands */
        for (size_t i = 0; i < l->n_recorded; i++) inputs[l->n_inputs + i] = l->signals[l->recorded[i]];
        const Past past = {l->rows, l->width, row};
        for (size_t i = 0; i < l->n_channels; i++) {
            const Channel *channel = &l->channels[i];
            cells[channel->seen] = sensed(channel, past, time, l->signals[channel->signal]);
            l->signals[channel->signal] = cells[channel->seen];
        }
        if (l->controller.instance && size != 0.0) {
            for (size_t i = 0; i < l->n_taps; i++) {
                const Tap *tap = &l->taps[i];
                l->readings[i] = l->signals[tap->signal] * tap->factor + tap->offset;
                if (tap->noise) l->readings[i] += tap->factor * tap->noise[row];
            }
            TRY(set, controller, l->readings);
            TRY(step, controller, l->own_times[row], l->own_sizes[row]);
            double *commands = l->signals + l->first_command;
            TRY(get, controller, commands);
            for (size_t i = 0; i < l->n_commands; i++) {
                commands[i] = commands[i] * l->factors[i] + l->offsets[i];
                if (!isfinite(commands[i])) return BAD_OUTPUT;
            }
            for (size_t i = 0; i < l->n_inputs && !l->delay; i++) {
                if (l->sources[i] >= l->first_command) inputs[i] = l->signals[l->sources[i]];
            }
        }
        for (size_t i = 0; i < l->n_reports; i++) {
            cells[l->width - l->n_reports + i] = l->signals[l->first_command + l->n_commands + i];
        }
        if (l->drive) {
            const double elapsed = time - l->times[0], power = l->signals[l->sources[l->heater]];
            cells[l->drive->asked] = power;
            inputs[l->heater] = driven(l->drive, past, elapsed, elapsed + size, power, l->first_power, &l->latched);
        }
        *l->filled = (int64_t)row + 1;
        if (size != 0.0) {
            TRY(set, plant, inputs);
            TRY(step, plant, time, size);
            TRY(step, scenario, time, size);
        }
    }
    return 0;
}
