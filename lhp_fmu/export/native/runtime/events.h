/* The discrete update of Model Exchange: switches, the jumps of a profile, and the samples of a sampled law. */

typedef struct {
    bool again; /* an output has changed, which the other FMUs must hear of */
    bool states_changed;
    bool has_next_time;
    double next_time;
} Event;

static bool results_differ(const Values *a, const Values *b) {
    bool differ = false;
    for (size_t i = 0; i < N_RESULTS; i++) differ |= a->v[RESULTS[i]] != b->v[RESULTS[i]];
    return differ;
}

/* OpenModelica's connected inputs arrive after initialization, so the FMUs made for it start anew from them. */
static Status start_from_late_inputs(Instance *self, Event *event) {
    State *s = &self->state;
    const Values before = s->now;
    const Status status = conclude(self, start(self, STATUS_ERROR), &before);
    for (size_t i = 0; i < N_STATES; i++) event->states_changed |= s->now.v[STATES[i]] != before.v[STATES[i]];
    return status;
}

/* The host may iterate at one instant while the inputs settle. Each pass then replaces the sample of the last. */
static Status take_sample(Instance *self, Event *event) {
    State *s = &self->state;
    double *v = s->now.v;
    const Values before = s->now;
    const double time = v[TIME], period = v[SAMPLE_TIME];
    const double slack = fmin(TIME_SLACK + 4.0 * DBL_EPSILON * fabs(time), 0.25 * period);
    if (!(period > 0.0 && time + 0.5 * period > time && isfinite(time + period))) {
        return conclude(self, report(self, STATUS_ERROR, SAMPLE_TIME, "it must be above 0, and show on the clock."), &before);
    }
    const double reached = floor((time - s->start_time + slack) / period) + 1.0;
    const bool repeated = s->samples > 0.0 && time == s->sampled_at;
    Status status = STATUS_OK;
    if (reached > s->samples) {
        s->samples = reached;
        s->sampled_at = time;
        for (size_t i = 0; i < N_RESULTS; i++) s->before_sample[IS_SAMPLED ? i : 0] = v[RESULTS[i]];
    }
    if (time == s->sampled_at && s->samples > 0.0) {
        for (size_t i = 0; repeated && i < N_RESULTS; i++) v[RESULTS[i]] = s->before_sample[IS_SAMPLED ? i : 0];
        v[TIME] = s->start_time + (s->samples - 1.0) * period; /* a host may locate the event a little late */
        v[STEP] = period;
        status = check_input(self, STATUS_ERROR);
        if (status != STATUS_ERROR) model_update(v, s->k);
        if (status != STATUS_ERROR) status = worse(status, check_finite(self, STATUS_ERROR));
        v[TIME] = time;
    }
    event->has_next_time = true;
    event->next_time = s->start_time + s->samples * period;
    if (!isfinite(event->next_time)) status = report(self, STATUS_ERROR, SAMPLE_TIME, TEXT_NOT_FINITE);
    return conclude(self, status, &before);
}

static void pass_time_event(Instance *self, Event *event) {
    State *s = &self->state;
    plan_time_event(self->profile, s);
    compute_outputs(self);
    event->has_next_time = s->event_row < PROFILE_ROWS;
    event->next_time = event->has_next_time ? self->profile[s->event_row] : 0.0;
}

static Status update_discrete_states(Instance *self, Event *event) {
    State *s = &self->state;
    memset(event, 0, sizeof *event);
    Status status = restart_if_due(self);
    if (FOR_OPENMODELICA && s->settling && status != STATUS_ERROR) status = worse(status, start_from_late_inputs(self, event));
    s->settling = false;
    s->stale = true;
    if (status != STATUS_ERROR) status = worse(status, accept_values(self));
    if (status == STATUS_ERROR) return status;
    const Values before = s->now;
    if (HAS_PROFILE) pass_time_event(self, event);
    if (IS_SAMPLED) status = worse(status, take_sample(self, event));
    event->again = set_switches(s) | results_differ(&before, &s->now);
    return status;
}
