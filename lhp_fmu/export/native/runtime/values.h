/* Reading and writing variables, and keeping the outputs up to date. */

static bool is_starting(const State *s) { return s->mode & (INSTANTIATED | INITIALIZING); }

static bool is_state(size_t slot) {
    bool found = false;
    for (size_t i = 0; i < N_STATES; i++) found |= STATES[i] == slot;
    return found;
}

/* Hosts feed 0 to inputs whose sources have no value yet, kelvin included. */
static bool has_unconnected_input(const State *s) {
    bool found = false;
    for (size_t i = 0; i < N_INPUTS; i++) {
        found |= fabs(s->now.v[INPUTS[i]]) < UNCONNECTED_BELOW && strcmp(VARIABLES[INPUTS[i]].unit, " K") == 0;
    }
    return found;
}

static void restore_initial_inputs(State *s) {
    for (size_t i = 0; i < N_INPUTS; i++) s->now.v[INPUTS[i]] = s->initial_inputs[i];
}

static void take_inputs(State *s, const Values *from) {
    for (size_t i = 0; i < N_INPUTS; i++) s->now.v[INPUTS[i]] = from->v[INPUTS[i]];
}

static void compute_outputs(Instance *self) {
    if (HAS_PROFILE) play_profile(self->profile, &self->state);
    model_outputs(self->state.now.v, self->state.k);
}

/* Parameters count from their first use, so that a host may set them one by one. */
static Status take_parameters(Instance *self, Status voice) {
    State *s = &self->state;
    if (!s->new_parameters) return STATUS_OK;
    const Status status = check_parameter(self, voice);
    if (status == STATUS_ERROR) return status;
    model_prepare(s->now.v, s->k);
    s->new_parameters = false;
    return status;
}

static Status start(Instance *self, Status voice) {
    State *s = &self->state;
    if (take_parameters(self, voice) == STATUS_ERROR) return STATUS_ERROR;
    const bool steady_values = set_initial_states(s);
    compute_outputs(self);
    const Status status = check_all(self, voice);
    if (!steady_values && status != STATUS_ERROR && voice == STATUS_ERROR) say(self, STATUS_WARNING, "%s", TEXT_NOT_STEADY);
    return status;
}

/* Ends an action: an error goes back to the last good values and blocks further steps. */
static Status conclude(Instance *self, Status status, const Values *before) {
    self->state.stale = false;
    if (status == STATUS_ERROR) {
        self->state.now = *before;
        self->state.mode = FAILED;
    }
    return status;
}

/* OpenModelica sets the parameters just after initialization, which is then done anew. */
static Status restart_if_due(Instance *self) {
    State *s = &self->state;
    if (!s->restart_due || s->mode == FAILED) return STATUS_OK;
    s->restart_due = false;
    const Values before = s->now;
    restore_initial_inputs(s);
    const Status status = conclude(self, start(self, STATUS_ERROR), &before);
    take_inputs(s, &before);
    s->stale = true;
    return status;
}

/* Brings the outputs up to date. Where that fails they keep their last good values. */
static bool refresh(Instance *self, Status voice) {
    State *s = &self->state;
    if (restart_if_due(self) == STATUS_ERROR) return false;
    if (!s->stale || s->mode == FAILED) return true;
    const Values before = s->now;
    bool good;
    if (is_starting(s) && !self->model_exchange && has_unconnected_input(s)) {
        for (size_t i = 0; i < N_INPUTS; i++) s->now.v[INPUTS[i]] = settings->starts[INPUTS[i]];
        good = start(self, voice) != STATUS_ERROR;
        take_inputs(s, &before);
    } else if (is_starting(s)) {
        good = start(self, voice) != STATUS_ERROR;
    } else { /* a Model Exchange solver may try values outside the rules */
        good = take_parameters(self, voice) != STATUS_ERROR;
        good = good && (self->model_exchange || check_input(self, voice) != STATUS_ERROR);
        if (good) compute_outputs(self);
        if (good && check_finite(self, SILENT) == STATUS_ERROR) {
            good = false;
            if (check_input(self, voice) != STATUS_ERROR) check_finite(self, voice);
        }
    }
    if (!good) s->now = before;
    s->stale = !good;
    for (size_t i = 0; s->mode == CONTINUOUS && i < N_RESULTS; i++) { /* discrete outputs wait for an event */
        if (VARIABLES[RESULTS[i]].type != TYPE_REAL) s->now.v[RESULTS[i]] = before.v[RESULTS[i]];
    }
    return good;
}

/* Refreshes for a host that reads. Until the run begins, hosts try all kinds of values and stop at a refusal. */
static Status refresh_for_reading(Instance *self) {
    const State *s = &self->state;
    const bool trying = is_starting(s) || s->settling;
    const bool unconnected = (s->settling || (s->mode == STEPPING && !s->stepped)) && has_unconnected_input(s);
    if (refresh(self, trying || unconnected ? SILENT : STATUS_DISCARD)) return STATUS_OK;
    if (s->mode == FAILED) return STATUS_ERROR;
    return unconnected ? STATUS_OK : trying ? STATUS_WARNING : STATUS_DISCARD;
}

/* An event indicator keeps its sign until its margin has crossed zero by HYSTERESIS. */
static double shown(const Instance *self, size_t slot) {
    double value = self->state.now.v[slot];
    for (size_t i = 0; self->model_exchange && !is_starting(&self->state) && i < N_SWITCHES; i++) {
        if (SWITCHES[i] == slot) value += self->state.switches[i] ? HYSTERESIS : -HYSTERESIS;
    }
    return value;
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
    bool computed = false;
    for (size_t i = 0; i < count; i++) {
        if (known_reference(self, references[i], type) != STATUS_OK) return STATUS_ERROR;
        computed |= VARIABLES[references[i]].role >= ROLE_OUTPUT;
    }
    Status status = computed && self->state.stale ? refresh_for_reading(self) : STATUS_OK;
    for (size_t i = 0; i < count; i++) {
        const double value = shown(self, references[i]);
        if (!isfinite(value)) status = worse(status, report(self, STATUS_DISCARD, references[i], TEXT_NOT_FINITE));
        if (type == TYPE_REAL) ((double *)values)[i] = value;
        else if (narrow) ((bool *)values)[i] = value != 0.0;
        else ((int32_t *)values)[i] = (int32_t)value;
    }
    return status;
}

static Status set_state(Instance *self, size_t slot, double value) {
    if (!isfinite(value)) return say(self, STATUS_DISCARD, "%s cannot be set to %g.", VARIABLES[slot].name, value);
    self->state.now.v[slot] = value;
    self->state.stale = true;
    return STATUS_OK;
}

/* A parameter with a formula follows it while the host leaves it at its start value, or writes that back. */
static void set_parameter(State *s, size_t slot, double value) {
    const double start = settings->starts[slot];
    const bool follows = settings->follows[slot] && fabs(value - start) <= UNCHANGED_WITHIN * fabs(start);
    if (follows == s->follows[slot] && (follows || value == s->now.v[slot])) return;
    s->now.v[slot] = value;
    s->follows[slot] = follows;
    model_derive(s->now.v, s->follows);
    s->stale = s->new_parameters = true;
    s->restart_due |= s->settling;
}

static Status set_value(Instance *self, size_t slot, double value) {
    State *s = &self->state;
    const Variable *variable = &VARIABLES[slot];
    if (variable->role == ROLE_PARAMETER && (is_starting(s) || s->settling || (variable->tunable && s->mode != CONTINUOUS))) {
        set_parameter(s, slot, value);
        return STATUS_OK;
    }
    if (variable->role != ROLE_INPUT) {
        if (!(is_state(slot) && (s->mode & (AT_EVENT | CONTINUOUS)))) {
            return say(self, STATUS_ERROR, "%s cannot be set %s.", variable->name, mode_name(s->mode));
        }
        return restart_if_due(self) == STATUS_ERROR ? STATUS_ERROR : set_state(self, slot, value);
    }
    s->now.v[slot] = value;
    s->stale = true;
    return STATUS_OK;
}

/* `values` is an array of double for TYPE_REAL, and of int32_t for TYPE_INTEGER. No other type can be set. */
static Status set_values(Instance *self, Type type, const uint32_t *references, size_t count, const void *values) {
    if (count == 0) return STATUS_OK;
    REQUIRE_POINTER(self, references);
    REQUIRE_POINTER(self, values);
    for (size_t i = 0; i < count; i++) {
        if (known_reference(self, references[i], type) != STATUS_OK) return STATUS_ERROR;
        const double value = type == TYPE_REAL ? ((const double *)values)[i]
                           : type == TYPE_INTEGER ? ((const int32_t *)values)[i] : 0.0;
        const Status status = set_value(self, references[i], value);
        if (status != STATUS_OK) return status;
    }
    return STATUS_OK;
}
