/* From instantiation to the end of initialization, and back. */

static Status reset(Instance *self) {
    State *s = &self->state;
    memset(s, 0, sizeof *s);
    memset(self->warned, 0, sizeof self->warned);
    for (size_t slot = 0; slot < N_VARIABLES; slot++) s->now.v[slot] = VARIABLES[slot].start;
    s->tolerance = DEFAULT_TOLERANCE;
    s->opening_step = 1.0;
    s->mode = INSTANTIATED;
    s->stale = true;
    refresh(self);
    return STATUS_OK;
}

static void free_instance(Instance *self) {
    if (self) free(self->loaded_profile);
    free(self);
}

/* `host` holds the logger and the kind. */
static Instance *instantiate(Instance *host, const char *name, const char *guid, const char *resources, bool is_uri) {
    snprintf(host->name, sizeof host->name, "%s", name ? name : "");
    Instance *self = NULL;
    if (!name || !guid) {
        say(host, STATUS_ERROR, "the instance name or the GUID is a null pointer.");
    } else if (strcmp(guid, MODEL_GUID) != 0) {
        say(host, STATUS_ERROR, "the GUID is %s, but this binary has %s. Import the FMU anew.", guid, MODEL_GUID);
    } else if (host->model_exchange && IS_SAMPLED) {
        say(host, STATUS_ERROR, "this controller is sampled, so it offers co-simulation only.");
    } else if (!(self = malloc(sizeof *self))) {
        say(host, STATUS_ERROR, "out of memory.");
    } else {
        *self = *host;
        if (load_profile(self, resources, is_uri) && reset(self) == STATUS_OK) return self;
    }
    free_instance(self);
    return NULL;
}

static Status set_time(Instance *self, double time) {
    if (!isfinite(time)) return say(self, STATUS_ERROR, "the time is %g, which is not a finite number.", time);
    self->state.now.v[TIME] = time;
    self->state.stale = true;
    return STATUS_OK;
}

static Status setup(Instance *self, bool has_tolerance, double tolerance, double start_time) {
    if (has_tolerance && tolerance > 0.0) self->state.tolerance = fmin(fmax(tolerance, MIN_TOLERANCE), MAX_TOLERANCE);
    return set_time(self, start_time);
}

static Status enter(Instance *self, Mode mode) {
    if (self->state.mode != FAILED) self->state.mode = mode;
    self->state.stale |= mode == AT_EVENT; /* discrete outputs may change now */
    return STATUS_OK;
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

static Status exit_initialization(Instance *self) {
    State *s = &self->state;
    const Values before = s->now;
    s->mode = self->model_exchange ? AT_EVENT : STEPPING;
    for (size_t i = 0; i < N_INPUTS; i++) s->initial_inputs[i] = s->now.v[INPUTS[i]];
    return conclude(self, start(self, false), &before);
}
