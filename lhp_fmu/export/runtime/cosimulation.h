/* One communication step. */

/* FMPy's SSP master feeds 0.0 to every input on the first step, kelvin included. */
static void ignore_unconnected_inputs(State *s) {
    bool unconnected = false;
    for (size_t i = 0; i < N_INPUTS; i++) {
        unconnected |= s->now.v[INPUTS[i]] == 0.0 && strcmp(VARIABLES[INPUTS[i]].unit, " K") == 0;
    }
    for (size_t i = 0; unconnected && i < N_INPUTS; i++) s->now.v[INPUTS[i]] = s->initial_inputs[i];
}

static Status take_step(Instance *self, double time, double size) {
    State *s = &self->state;
    s->now.v[TIME] = time;
    s->now.v[STEP] = size;
    if (!(isfinite(time) && isfinite(size) && size >= 0.0)) return report(self, STATUS_ERROR, STEP, TEXT_BAD_STEP);
    if (!s->stepped) ignore_unconnected_inputs(s);
    const Status inputs = check_input(self, false);
    if (inputs == STATUS_ERROR) return inputs;
    if (size > 0.0) {
        s->stepped = true;
        model_update(s->now.v, s->k);
        if (N_STATES && !advance(s, size)) {
            if (check_state(self, false) == STATUS_ERROR) return STATUS_ERROR;
            return report(self, STATUS_ERROR, STATES[0], TEXT_STALLED);
        }
    }
    s->now.v[TIME] = time + size;
    compute_outputs(self);
    if (check_finite(self, false) == STATUS_ERROR) return STATUS_ERROR;
    return worse(inputs, check_output(self, false));
}

static Status do_step(Instance *self, double time, double size) {
    const Values before = self->state.now;
    return conclude(self, take_step(self, time, size), &before);
}
