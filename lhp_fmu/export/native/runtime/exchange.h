/* Model Exchange between events, where the host integrates. */

#define EXCHANGING (INITIALIZING | AT_EVENT | CONTINUOUS | TERMINATED | FAILED)

static Status right_length(const Instance *self, const void *array, size_t count, size_t expected, const char *what) {
    if (!self->model_exchange) return say(self, STATUS_ERROR, "this call needs an instance for Model Exchange.");
    if (count != expected) {
        return say(self, STATUS_ERROR, "the model has %u %s, not %u.", (unsigned)expected, what, (unsigned)count);
    }
    if (expected) REQUIRE_POINTER(self, array);
    return STATUS_OK;
}
#define REQUIRE_STATES(self, array, count) \
    if (right_length(self, array, count, N_STATES, "states") != STATUS_OK) return STATUS_ERROR

static Status set_states(Instance *self, const double *x, size_t count) {
    REQUIRE_STATES(self, x, count);
    Status status = restart_if_due(self);
    for (size_t i = 0; i < N_STATES && status <= STATUS_WARNING; i++) status = worse(status, set_state(self, STATES[i], x[i]));
    return status;
}

static Status get_states(Instance *self, double *x, size_t count) {
    REQUIRE_STATES(self, x, count);
    const Status status = is_starting(&self->state) ? refresh_for_reading(self) : restart_if_due(self);
    for (size_t i = 0; i < N_STATES; i++) x[i] = self->state.now.v[STATES[i]];
    return status;
}

static Status get_nominals(Instance *self, double *nominals, size_t count) {
    REQUIRE_STATES(self, nominals, count);
    for (size_t i = 0; i < N_STATES; i++) nominals[i] = HOST_NOMINALS[i];
    return STATUS_OK;
}

/* A bad trial state is discarded, so that the solver can try a shorter step. That cannot mend a bad input. */
static Status get_rates(Instance *self, double *rates, size_t count) {
    REQUIRE_STATES(self, rates, count);
    const Status status = refresh_for_reading(self);
    for (size_t i = 0; i < N_STATES; i++) rates[i] = self->state.now.v[RATES[i]];
    return status == STATUS_DISCARD ? worse(status, check_input(self, STATUS_ERROR)) : status;
}

static Status get_indicators(Instance *self, double *z, size_t count) {
    if (right_length(self, z, count, N_SWITCHES, "event indicators") != STATUS_OK) return STATUS_ERROR;
    const Status status = N_SWITCHES ? refresh_for_reading(self) : STATUS_OK;
    for (size_t i = 0; i < N_SWITCHES; i++) z[i] = shown(self, SWITCHES[i]);
    return status;
}

/* The solver has accepted these values, so the rules apply to them. */
static Status accept_values(Instance *self) {
    State *s = &self->state;
    Status status = refresh(self, STATUS_ERROR) ? check_all(self, STATUS_ERROR) : STATUS_ERROR;
    if (status == STATUS_ERROR) s->mode = FAILED;
    return status;
}

/* The request for an event serves hosts that do not watch the indicators, or whose inputs jump without one. */
static Status complete_step(Instance *self, bool *event_due) {
    State *s = &self->state;
    *event_due = false;
    if (check_stop_time(self, s->now.v[TIME]) == STATUS_ERROR) return STATUS_ERROR;
    const Status status = accept_values(self);
    for (size_t i = 0; i < N_SWITCHES; i++) *event_due |= (shown(self, SWITCHES[i]) > 0.0) != s->switches[i];
    return status;
}
