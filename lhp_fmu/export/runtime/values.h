/* Reading and writing variables, and keeping the outputs up to date. */

static void compute_outputs(Instance *self) {
    if (PROFILE_ROWS) play_profile(self->profile, &self->state);
    model_outputs(self->state.now.v, self->state.k);
}

static Status start(Instance *self, bool silent) {
    State *s = &self->state;
    if (check_parameter(self, silent) == STATUS_ERROR) return STATUS_ERROR;
    model_prepare(s->now.v, s->k);
    model_initial(s->now.v, s->k);
    compute_outputs(self);
    return check_all(self, silent);
}

/* Brings the outputs up to date. Where that fails they keep their last good values. */
static bool refresh(Instance *self) {
    State *s = &self->state;
    if (!s->stale || s->mode == FAILED) return true;
    const Values before = s->now;
    bool good;
    if (s->mode & (INSTANTIATED | INITIALIZING)) {
        good = start(self, true) != STATUS_ERROR;
    } else { /* a Model Exchange solver may try values outside the rules */
        good = self->model_exchange || check_input(self, true) != STATUS_ERROR;
        if (good) compute_outputs(self);
        good = good && check_finite(self, true) != STATUS_ERROR;
    }
    if (!good) s->now = before;
    s->stale = !good;
    s->event_due = false;
    for (size_t slot = 0; s->mode == CONTINUOUS && slot < N_VARIABLES; slot++) {
        if (VARIABLES[slot].type == TYPE_REAL) continue;
        s->event_due |= s->now.v[slot] != before.v[slot];
        s->now.v[slot] = before.v[slot];
    }
    return good;
}

static Status known_reference(const Instance *self, uint32_t reference, Type type) {
    if (reference < N_VARIABLES && VARIABLES[reference].type == type) return STATUS_OK;
    return say(self, STATUS_ERROR, "no variable of this type has the value reference %u.", (unsigned)reference);
}

/* `values` is an array of double for TYPE_REAL, of int32_t otherwise, or of bool where `narrow`. */
static Status get_values(Instance *self, Type type, const uint32_t *references, size_t count, void *values, bool narrow) {
    if (count == 0) return STATUS_OK;
    REQUIRE_POINTER(self, references);
    REQUIRE_POINTER(self, values);
    refresh(self);
    for (size_t i = 0; i < count; i++) {
        if (known_reference(self, references[i], type) != STATUS_OK) return STATUS_ERROR;
        const double value = self->state.now.v[references[i]];
        if (type == TYPE_REAL) ((double *)values)[i] = value;
        else if (narrow) ((bool *)values)[i] = value != 0.0;
        else ((int32_t *)values)[i] = (int32_t)value;
    }
    return STATUS_OK;
}

/* Only variables of TYPE_REAL are ever settable, so `values` is read as double. */
static Status set_values(Instance *self, Type type, const uint32_t *references, size_t count, const void *values) {
    if (count == 0) return STATUS_OK;
    REQUIRE_POINTER(self, references);
    REQUIRE_POINTER(self, values);
    State *s = &self->state;
    for (size_t i = 0; i < count; i++) {
        if (known_reference(self, references[i], type) != STATUS_OK) return STATUS_ERROR;
        const Variable *variable = &VARIABLES[references[i]];
        const bool starting = s->mode & (INSTANTIATED | INITIALIZING);
        bool settable = variable->role == ROLE_INPUT || (variable->role == ROLE_PARAMETER && starting);
        EACH_STATE(state) settable |= STATES[state] == references[i] && (s->mode & (AT_EVENT | CONTINUOUS));
        if (!settable) return say(self, STATUS_ERROR, "%s cannot be set %s.", variable->name, mode_name(s->mode));
        s->now.v[references[i]] = ((const double *)values)[i];
        s->stale = true;
    }
    return STATUS_OK;
}
