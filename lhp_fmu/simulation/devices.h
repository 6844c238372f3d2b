/* What the hardware does to the signals. devices.py is its twin, and describes the fields. */

#define PHASE_SLACK 1e-9

typedef struct {
    size_t signal, column, seen;
    const double *noise, *noise_share;
    double dead_time, gain_error, zero, offset, resolution, lowest, stuck_at, lost_at, constant, drift, drift_at;
} Channel;

typedef struct {
    size_t asked;
    double dead_time, gain, resolution, period, low, high;
} Drive;

typedef struct {
    const double *cells;
    size_t width, row;
} Past;

static double clip(double value, double low, double high) {
    return value < low ? low : value > high ? high : value;
}

static double rows_ago(Past past, size_t column, double count, double now, double before) {
    if (count == 0.0) return now;
    if (count > (double)past.row) return before;
    return past.cells[(past.row - (size_t)count) * past.width + column];
}

static double delayed(Past past, size_t column, double dead_time, double now, double before) {
    const double whole = floor(dead_time);
    const double newer = rows_ago(past, column, whole, now, before);
    const double older = rows_ago(past, column, whole + 1.0, now, before);
    return newer + (dead_time - whole) * (older - newer);
}

static double rounded(double value, double resolution) {
    return resolution != 0.0 ? resolution * floor(value / resolution + 0.5) : value;
}

static double sensed(const Channel *c, Past past, double time, double truth) {
    if (time >= c->lost_at) return c->constant;
    if (time >= c->stuck_at && past.row) return rows_ago(past, c->seen, 1.0, truth, truth);
    const double value = delayed(past, c->column, c->dead_time, truth, past.row ? past.cells[c->column] : truth);
    const double error = (c->gain_error + c->noise_share[past.row]) * (value - c->zero) + c->offset + c->noise[past.row];
    const double drifted = time > c->drift_at ? c->drift * (time - c->drift_at) : 0.0;
    return clip(rounded(value + error + drifted, c->resolution), c->lowest, INFINITY);
}

static double switched(double duty, double *latched, double start, double end) {
    const double first = floor(start + PHASE_SLACK), last = ceil(end - PHASE_SLACK) - 1.0;
    if (start - first < PHASE_SLACK) *latched = duty;
    double on = clip(clip(end - first, -INFINITY, *latched) - (start - first), 0.0, INFINITY);
    if (last > first) {
        on += (last - first - 1.0) * duty + clip(end - last, -INFINITY, duty);
        *latched = duty;
    }
    return clip(on / (end - start), 0.0, 1.0);
}

static double driven(const Drive *d, Past past, double start, double end, double asked, double first, double *latched) {
    const double command = delayed(past, d->asked, d->dead_time, asked, first);
    double power = clip(rounded(command, d->resolution), d->low, d->high);
    if (d->period != 0.0 && end > start) {
        const double duty = clip((power - d->low) / (d->high - d->low), 0.0, 1.0);
        power = d->low + switched(duty, latched, start / d->period, end / d->period) * (d->high - d->low);
    }
    return d->gain * power;
}
