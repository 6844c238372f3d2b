/* Model Exchange, where the host integrates, and directional derivatives. */

#define EXCHANGING (INITIALIZING | AT_EVENT | CONTINUOUS | TERMINATED | FAILED)

static Status right_length(const Instance *self, const void *array, size_t count) {
    if (!self->model_exchange) return say(self, STATUS_ERROR, "this call needs an instance for Model Exchange.");
    if (count != N_STATES) return say(self, STATUS_ERROR, "the model has %d states, not %u.", N_STATES, (unsigned)count);
    if (N_STATES) REQUIRE_POINTER(self, array);
    return STATUS_OK;
}

static Status set_states(Instance *self, const double *x, size_t count) {
    if (right_length(self, x, count) != STATUS_OK) return STATUS_ERROR;
    EACH_STATE(i) self->state.now.v[STATES[i]] = x[i];
    self->state.stale = true;
    return STATUS_OK;
}

static Status get_states(Instance *self, double *x, size_t count) {
    if (right_length(self, x, count) != STATUS_OK) return STATUS_ERROR;
    if (self->state.mode == INITIALIZING) refresh(self);
    EACH_STATE(i) x[i] = self->state.now.v[STATES[i]];
    return STATUS_OK;
}

static Status get_nominals(Instance *self, double *nominals, size_t count) {
    if (right_length(self, nominals, count) != STATUS_OK) return STATUS_ERROR;
    EACH_STATE(i) nominals[i] = NOMINALS[i];
    return STATUS_OK;
}

/* A bad input is an error. A bad trial state is discarded, so that the solver can try a shorter step. */
static Status get_rates(Instance *self, double *rates, size_t count) {
    if (right_length(self, rates, count) != STATUS_OK) return STATUS_ERROR;
    const bool good = refresh(self);
    EACH_STATE(i) rates[i] = self->state.now.v[RATES[i]];
    if (good) return STATUS_OK;
    if (check_input(self, false) == STATUS_ERROR) return STATUS_ERROR;
    return report(self, STATUS_DISCARD, STATES[0], TEXT_NOT_FINITE);
}

static Status get_no_indicators(Instance *self, size_t count) {
    return count ? say(self, STATUS_ERROR, "the model has no event indicators.") : STATUS_OK;
}

/* The solver has accepted these values, so the rules apply to them. */
static Status complete_step(Instance *self, bool *event_due) {
    refresh(self);
    *event_due = self->state.event_due;
    const Status status = check_all(self, false);
    if (status == STATUS_ERROR) self->state.mode = FAILED;
    return status;
}

/* Passes a time event that is due, and tells whether another follows and when. */
static bool handle_event(Instance *self, double *next_time) {
    State *s = &self->state;
    if (PROFILE_ROWS) plan_time_event(self->profile, s);
    s->stale = true;
    const bool another = s->event_row < PROFILE_ROWS;
    *next_time = another ? self->profile[s->event_row] : 0.0;
    return another;
}

static Status directional_derivative(Instance *self, const uint32_t *unknowns, size_t n_unknowns,
                                     const uint32_t *knowns, size_t n_knowns, const double *seeds, double *changes) {
    if (IS_SAMPLED || PROFILE_ROWS) return say(self, STATUS_ERROR, "this FMU gives no directional derivatives.");
    if (n_knowns) REQUIRE_POINTER(self, knowns && seeds);
    if (n_unknowns) REQUIRE_POINTER(self, unknowns && changes);
    double seed[N_VARIABLES + 1] = {0}, change[N_VARIABLES + 1] = {0};
    for (size_t i = 0; i < n_knowns; i++) {
        if (known_reference(self, knowns[i], TYPE_REAL) != STATUS_OK) return STATUS_ERROR;
        bool known = VARIABLES[knowns[i]].role == ROLE_INPUT;
        EACH_STATE(state) known |= STATES[state] == knowns[i];
        if (!known) return say(self, STATUS_ERROR, "%s is neither an input nor a state.", VARIABLES[knowns[i]].name);
        change[knowns[i]] = seed[knowns[i]] += seeds[i]; /* a state may be an output too */
    }
    model_directional(self->state.now.v, self->state.k, seed, change);
    for (size_t i = 0; i < n_unknowns; i++) {
        if (known_reference(self, unknowns[i], TYPE_REAL) != STATUS_OK) return STATUS_ERROR;
        changes[i] = change[unknowns[i]];
    }
    return STATUS_OK;
}
