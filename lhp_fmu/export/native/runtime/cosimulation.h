/* One communication step. */

static Status take_step(Instance *self, double time, double size) {
    State *s = &self->state;
    s->now.v[TIME] = time;
    s->now.v[STEP] = size;
    if (!(isfinite(time + size) && size >= 0.0)) return report(self, STATUS_ERROR, STEP, TEXT_BAD_STEP);
    if (check_stop_time(self, time + size) == STATUS_ERROR) return STATUS_ERROR;
    if (size > s->follows[STEP] * (1.0 + STEP_SLACK)) { /* default gains follow the longest step */
        s->follows[STEP] = size;
        model_derive(s->now.v, s->follows);
        s->new_parameters = true;
    }
    if (take_parameters(self, STATUS_ERROR) == STATUS_ERROR) return STATUS_ERROR;
    if (!s->stepped && has_unconnected_input(s)) {
        restore_initial_inputs(s); /* as under FMPy's SSP master */
    } else if (!s->stepped && s->provisional) {
        s->provisional = false;
        if (start(self, STATUS_ERROR) == STATUS_ERROR) return STATUS_ERROR;
    }
    if (check_input(self, STATUS_ERROR) == STATUS_ERROR) return STATUS_ERROR;
    if (size > 0.0) {
        s->stepped = true;
        model_update(s->now.v, s->k);
        if (N_STATES && !took_a_quick_step(self, size) && !advance(s, size)) {
            if (check_state(self, STATUS_ERROR) == STATUS_ERROR) return STATUS_ERROR;
            return report(self, STATUS_ERROR, STATES[0], TEXT_STALLED);
        }
    }
    s->now.v[TIME] = time + size;
    compute_outputs(self);
    if (check_finite(self, STATUS_ERROR) == STATUS_ERROR) return STATUS_ERROR;
    return check_output(self, STATUS_ERROR);
}

static Status do_step(Instance *self, double time, double size) {
    const Values before = self->state.now;
    const Status status = conclude(self, take_step(self, time, size), &before);
    take_inputs(&self->state, &before); /* a 0 K that stays is an error on the next step */
    return status;
}
