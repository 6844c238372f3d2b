/* From instantiation to the end of initialization, and back. */

static Status reset(Instance *self) {
    State *s = &self->state;
    memset(s, 0, sizeof *s);
    memset(self->warned, 0, sizeof self->warned);
    for (size_t slot = 0; slot < N_VARIABLES; slot++) s->now.v[slot] = settings->starts[slot];
    memcpy(s->follows, settings->follows, sizeof s->follows);
    if (self->model_exchange) s->follows[STEP] = 0.0;
    model_derive(s->now.v, s->follows);
    s->tolerance = DEFAULT_TOLERANCE;
    s->opening_step = 1.0;
    s->mode = INSTANTIATED;
    s->stop_time = INFINITY;
    s->stale = s->new_parameters = true;
    refresh(self, SILENT);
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

static Status setup(Instance *self, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    State *s = &self->state;
    if (FOR_OPENMODELICA && self->model_exchange && start != 0.0) {
        return say(self, STATUS_ERROR, "the start time is %g s, but OpenModelica never advances an imported FMU that "
                                       "starts at any time other than 0. Set the start time to 0.", start);
    }
    if (set_time(self, start) == STATUS_ERROR) return STATUS_ERROR;
    if (has_tolerance && tolerance > 0.0) s->tolerance = fmin(fmax(tolerance, MIN_TOLERANCE), MAX_TOLERANCE);
    s->start_time = start;
    s->stop_time = has_stop ? stop : INFINITY;
    return STATUS_OK;
}

static Status enter(Instance *self, Mode mode) {
    State *s = &self->state;
    const Status status = restart_if_due(self);
    if (s->mode != FAILED) s->mode = mode;
    s->settling &= mode == AT_EVENT;
    s->stale |= mode == AT_EVENT; /* discrete outputs may change now */
    return status;
}

/* OpenModelica initializes anew for each step of a homotopy, while the inputs hold its solver's trials. */
static int modes_before_initialization(const Instance *self) {
    return INSTANTIATED | (self && self->state.settling ? AT_EVENT : 0);
}

static Status enter_initialization(Instance *self) {
    State *s = &self->state;
    if (s->settling) restore_initial_inputs(s);
    s->now.v[TIME] = s->start_time;
    s->settling = s->restart_due = false;
    s->stale = true;
    return enter(self, INITIALIZING);
}

/* Whether any has changed. */
static bool set_switches(State *s) {
    bool changed = false;
    for (size_t i = 0; i < N_SWITCHES; i++) {
        const bool on = s->now.v[SWITCHES[i]] > 0.0;
        changed |= s->switches[i] != on;
        s->switches[i] = on;
    }
    return changed;
}

static Status exit_initialization(Instance *self) {
    State *s = &self->state;
    const Values before = s->now;
    s->mode = self->model_exchange ? AT_EVENT : STEPPING;
    s->settling = self->model_exchange;
    s->provisional = !self->model_exchange && has_unconnected_input(s);
    for (size_t i = 0; i < N_INPUTS; i++) s->initial_inputs[i] = (s->provisional ? settings->starts : s->now.v)[INPUTS[i]];
    restore_initial_inputs(s);
    const Status status = conclude(self, start(self, STATUS_ERROR), &before);
    take_inputs(s, &before);
    set_switches(s);
    return status;
}
