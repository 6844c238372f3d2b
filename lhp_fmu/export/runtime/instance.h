/* The life of one instance, for both FMI versions. slaves/instance.py is its twin in Python. */

#include "types.h"
#include "profile.h"
#include "stepper.h"

/* Leaves the calling function with an error unless `self` is in one of `modes`. */
#define REQUIRE(self, modes) \
    if (!in_mode(self, modes, __func__)) return (int)STATUS_ERROR
#define REQUIRE_POINTER(self, pointer) \
    if (!(pointer)) return (int)say(self, STATUS_ERROR, "%s: %s is a null pointer.", __func__, #pointer)

static const char *mode_name(Mode mode) {
    switch (mode) {
        case INSTANTIATED: return "before initialization";
        case INITIALIZING: return "in initialization mode";
        case STEPPING: return "in co-simulation after initialization";
        case AT_EVENT: return "in event mode";
        case CONTINUOUS: return "in continuous-time mode";
        case TERMINATED: return "after termination";
        default: return "after an error; reset the FMU or restore a saved state";
    }
}

static bool in_mode(const Instance *self, int modes, const char *function) {
    if (self && (self->state.mode & modes)) return true;
    if (self) say(self, STATUS_ERROR, "%s is not allowed %s.", function, mode_name(self->state.mode));
    else say(NULL, STATUS_ERROR, "%s: the instance is a null pointer.", function);
    return false;
}

static Status worse(Status a, Status b) { return a > b ? a : b; }

static Status report(const Instance *self, Status status, size_t slot, const char *text) {
    const double *v = self->state.now.v, value = isnan(v[slot]) ? fabs(v[slot]) : v[slot]; /* never "-nan" */
    const char *name = slot == STEP ? "step" : VARIABLES[slot].name, *unit = slot == STEP ? " s" : VARIABLES[slot].unit;
    return say(self, status, "%s = %.6g%s at t = %.6g s: %s", name, value, unit, v[TIME], text);
}

/* ---- Rules. A silent check only tells whether a fatal rule is broken. ---- */

static Status judge(Instance *self, const Rule *rules, const bool *holds, int count, int first, bool silent) {
    Status status = STATUS_OK;
    for (int i = 0; i < count; i++) {
        if (holds[i]) continue;
        if (rules[i].fatal) return silent ? STATUS_ERROR : report(self, STATUS_ERROR, rules[i].variable, rules[i].text);
        if (silent || self->warned[first + i]) continue;
        self->warned[first + i] = true;
        status = report(self, STATUS_WARNING, rules[i].variable, rules[i].text);
    }
    return status;
}

#define DEFINE_CHECK(stage, STAGE, first) \
    static Status check_##stage(Instance *self, bool silent) { \
        bool holds[N_##STAGE##_RULES + 1] = {0}; \
        model_##stage##_rules(self->state.now.v, self->state.k, holds); \
        return judge(self, STAGE##_RULES, holds, N_##STAGE##_RULES, first, silent); \
    }
DEFINE_CHECK(parameter, PARAMETER, 0)
DEFINE_CHECK(input, INPUT, N_PARAMETER_RULES)
DEFINE_CHECK(state, STATE, N_PARAMETER_RULES + N_INPUT_RULES)
DEFINE_CHECK(output, OUTPUT, N_RULES - N_OUTPUT_RULES)

static Status check_finite(Instance *self, bool silent) {
    for (size_t slot = 0; slot < N_VARIABLES; slot++) {
        if (VARIABLES[slot].role < ROLE_OUTPUT || isfinite(self->state.now.v[slot])) continue;
        return silent ? STATUS_ERROR : report(self, STATUS_ERROR, slot, TEXT_NOT_FINITE);
    }
    return STATUS_OK;
}

/* Inputs first: a bad one is the likely cause of anything else. */
static Status check_all(Instance *self, bool silent) {
    Status status = check_input(self, silent);
    if (status != STATUS_ERROR) status = worse(status, check_finite(self, silent));
    if (status != STATUS_ERROR) status = worse(status, check_state(self, silent));
    if (status != STATUS_ERROR) status = worse(status, check_output(self, silent));
    return status;
}

/* ---- Values ---- */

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

/* ---- Life cycle ---- */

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

/* ---- Co-simulation ---- */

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

#include "exchange.h"
#include "saved_state.h"
