/* The FMI 2.0 functions. This is the only file to compile; the importer supplies the FMI headers. */

#include "prefix.h"
#include "fmi2Functions.h"
#include "runtime.h"

#define CALL(modes, action) { REQUIRE(c, modes); return (fmi2Status)(action); }
#define UNSUPPORTED { return (fmi2Status)say(c, STATUS_ERROR, "%s is not supported.", __func__); }

/* The message is a printf format, in which '#' also has a meaning. */
static void log_fmi2(const Instance *self, Status status, const char *category, const char *message) {
    char escaped[2 * MESSAGE_SIZE], *end = escaped;
    for (; *message; message++) {
        if (*message == '%' || *message == '#') *end++ = *message;
        *end++ = *message;
    }
    *end = 0;
    ((fmi2CallbackLogger)self->logger)(self->environment, self->name, (fmi2Status)status, category, escaped);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean loggingOn) {
    Instance host = {.model_exchange = type == fmi2ModelExchange, .log = log_fmi2};
    if (!functions) {
        say(NULL, STATUS_ERROR, "fmi2Instantiate: functions is a null pointer.");
        return NULL;
    }
    host.logger = (void (*)(void))functions->logger;
    host.environment = functions->componentEnvironment;
    return instantiate(&host, name, guid, resources, true);
}

void fmi2FreeInstance(fmi2Component c) { free_instance(c); }

/* Only warnings and errors are logged, and they always are: OpenModelica shows nothing else. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String categories[])
    CALL(ANY_MODE, STATUS_OK)
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean hasTolerance, fmi2Real tolerance, fmi2Real startTime,
                               fmi2Boolean hasStopTime, fmi2Real stopTime)
    CALL(INSTANTIATED, setup(c, hasTolerance, tolerance, startTime, hasStopTime, stopTime))
fmi2Status fmi2EnterInitializationMode(fmi2Component c) CALL(modes_before_initialization(c), enter_initialization(c))
fmi2Status fmi2ExitInitializationMode(fmi2Component c) CALL(INITIALIZING, exit_initialization(c))
fmi2Status fmi2Terminate(fmi2Component c) CALL(RUNNING | FAILED, enter(c, TERMINATED))
fmi2Status fmi2Reset(fmi2Component c) CALL(ANY_MODE, reset(c))

#define ACCESSORS(Name, type) \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2##Name values[]) \
        CALL(ANY_MODE, get_values(c, type, vr, n, values, false)) \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference vr[], size_t n, const fmi2##Name values[]) \
        CALL(SETTABLE, set_values(c, type, vr, n, values))
ACCESSORS(Real, TYPE_REAL)
ACCESSORS(Integer, TYPE_INTEGER)
ACCESSORS(Boolean, TYPE_BOOLEAN)
ACCESSORS(String, TYPE_OTHER)

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) CALL(ANY_MODE, save_state(c, state))
fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) CALL(ANY_MODE, restore_state(c, state))
fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) CALL(ANY_MODE, free_state(state))
fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size)
    CALL(ANY_MODE, serialized_size(c, size))
fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
    CALL(ANY_MODE, serialize_state(c, state, bytes, size))
fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
    CALL(ANY_MODE, deserialize_state(c, bytes, size, state))

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t nUnknowns,
                                        const fmi2ValueReference knowns[], size_t nKnowns, const fmi2Real seeds[],
                                        fmi2Real changes[]) {
    if (c && ((Instance *)c)->state.mode == FAILED) return (fmi2Status)refuse(c, 0, __func__); /* it has no value to give */
    CALL(DIFFERENTIABLE, directional_derivative(c, unknowns, nUnknowns, knowns, nKnowns, seeds, changes))
}

/* ---- Model Exchange ---- */

fmi2Status fmi2EnterEventMode(fmi2Component c) CALL(AT_EVENT | CONTINUOUS, enter(c, AT_EVENT))
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) CALL(AT_EVENT, enter(c, CONTINUOUS))
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) CALL(AT_EVENT | CONTINUOUS, set_time(c, time))
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n)
    CALL(AT_EVENT | CONTINUOUS, set_states(c, x, n))
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) CALL(EXCHANGING, get_states(c, x, n))
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rates[], size_t n) CALL(EXCHANGING, get_rates(c, rates, n))
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real z[], size_t n) CALL(EXCHANGING, get_indicators(c, z, n))
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t n)
    CALL(ANY_MODE, get_nominals(c, nominals, n))

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    REQUIRE(c, AT_EVENT);
    REQUIRE_POINTER(c, info);
    Event event;
    const Status status = update_discrete_states(c, &event);
    *info = (fmi2EventInfo){event.again, fmi2False, fmi2False, event.states_changed, event.has_next_time, event.next_time};
    return (fmi2Status)status;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean noRollback, fmi2Boolean *enterEventMode,
                                       fmi2Boolean *terminate) {
    if (enterEventMode && terminate) {
        *enterEventMode = stands_still(c);
        *terminate = fmi2False;
    }
    REQUIRE(c, CONTINUOUS);
    REQUIRE_POINTER(c, enterEventMode && terminate);
    bool event_due;
    const Status status = complete_step(c, &event_due);
    *enterEventMode = event_due || stands_still(c);
    return stands_still(c) ? fmi2OK : (fmi2Status)status;
}

/* ---- Co-simulation ---- */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean noRollback)
    CALL(STEPPING, do_step(c, time, size))

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    REQUIRE(c, STEPPING | TERMINATED | FAILED);
    REQUIRE_POINTER(c, value);
    *value = ((Instance *)c)->state.now.v[TIME];
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    REQUIRE(c, STEPPING | TERMINATED | FAILED);
    REQUIRE_POINTER(c, value);
    *value = ((Instance *)c)->state.mode == FAILED;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) CALL(ANY_MODE, STATUS_DISCARD)
fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value)
    CALL(ANY_MODE, STATUS_DISCARD)
fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value)
    CALL(ANY_MODE, STATUS_DISCARD)
fmi2Status fmi2CancelStep(fmi2Component c) UNSUPPORTED
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer orders[], const fmi2Real values[]) UNSUPPORTED
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                        const fmi2Integer orders[], fmi2Real values[]) UNSUPPORTED
