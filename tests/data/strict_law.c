/* A proportional law that is as strict as exported FMUs are. ZERO and SCALE set its units. */

#define FMI2_FUNCTION_PREFIX Strict_
#include <stdlib.h>
#include <string.h>
#include "fmi2Functions.h"

enum { T_CC, T_SET, Q_CC, GAIN, STEP_FAULT, BIAS, INTEGRAL, RATE, N_REALS };
enum { OFFSET, FAULT, ENABLED };

typedef struct {
    double reals[N_REALS], step, time;
    int integers[3], halved, initialized;
} Law;

static double power(const Law *law) {
    const double *r = law->reals, demand = law->integers[OFFSET] + r[BIAS] + r[INTEGRAL] + r[GAIN] * (r[T_SET] - r[T_CC]);
    return SCALE * law->integers[ENABLED] * (law->halved ? 0.5 : 1.0) * (demand < 0 ? 0 : demand > 10 ? 10 : demand);
}

#define LAW ((Law *)c)
#define EACH(statement) { for (size_t i = 0; i < n; i++) statement; return fmi2OK; }
#define DONE { return fmi2OK; }

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
void *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String uri, const fmi2CallbackFunctions *f,
                      fmi2Boolean visible, fmi2Boolean logging) {
    Law *law = malloc(sizeof *law);
    *law = (Law){{300.15 - ZERO, 300.15 - ZERO, 0, 5, 7}, 0, 0, {4, 1, 1}};
    return law;
}
void fmi2FreeInstance(void *c) { free(c); }
fmi2Status fmi2SetupExperiment(void *c, fmi2Boolean a, double tolerance, double start, fmi2Boolean b, double stop) {
    return start == 0 ? fmi2OK : fmi2Error;
}
fmi2Status fmi2EnterInitializationMode(void *c) DONE
fmi2Status fmi2ExitInitializationMode(void *c) { return LAW->reals[GAIN] < 0 ? fmi2Error : (LAW->initialized = 1, fmi2OK); }
fmi2Status fmi2Terminate(void *c) { if (!LAW->initialized) abort(); return fmi2OK; }
fmi2Status fmi2GetReal(void *c, const unsigned vr[], size_t n, double v[]) EACH(v[i] = vr[i] == Q_CC ? power(c) : LAW->reals[vr[i]])
fmi2Status fmi2SetReal(void *c, const unsigned vr[], size_t n, const double v[]) EACH(LAW->reals[vr[i]] = v[i])
fmi2Status fmi2SetInteger(void *c, const unsigned vr[], size_t n, const int v[]) EACH(LAW->integers[vr[i]] = v[i])
fmi2Status fmi2GetInteger(void *c, const unsigned vr[], size_t n, int v[]) EACH(v[i] = LAW->integers[vr[i]])
fmi2Status fmi2SetBoolean(void *c, const unsigned vr[], size_t n, const int v[]) EACH(LAW->integers[vr[i]] = v[i])
fmi2Status fmi2GetBoolean(void *c, const unsigned vr[], size_t n, int v[]) EACH(v[i] = LAW->integers[vr[i]])
fmi2Status fmi2SetString(void *c, const unsigned vr[], size_t n, const fmi2String v[]) EACH(LAW->halved = !strcmp(v[i], "007"))
fmi2Status fmi2GetString(void *c, const unsigned vr[], size_t n, fmi2String v[]) EACH(v[i] = "")

fmi2Status fmi2DoStep(void *c, double time, double step, fmi2Boolean last) {
    if (FIXED_STEP && LAW->step && step != LAW->step) return fmi2Error;
    if (time < LAW->time - 1e-6 || time > LAW->time + 1e-6) return fmi2Error;
    LAW->step = step, LAW->time = time + step;
    if (time < LAW->reals[STEP_FAULT]) return fmi2OK;
    if (LAW->integers[FAULT] == 2) abort();
    if (LAW->integers[FAULT] == 3) *(volatile int *)8 = 0;
    if (LAW->integers[FAULT] == 5) return fmi2Error;
    while (((volatile int *)LAW->integers)[FAULT] == 4) {}
    return fmi2OK;
}

/* In Model Exchange it has integral action too. */
fmi2Status fmi2SetTime(void *c, double time) DONE
fmi2Status fmi2EnterEventMode(void *c) DONE
fmi2Status fmi2EnterContinuousTimeMode(void *c) DONE
fmi2Status fmi2NewDiscreteStates(void *c, fmi2EventInfo *info) { return memset(info, 0, sizeof *info), fmi2OK; }
fmi2Status fmi2CompletedIntegratorStep(void *c, fmi2Boolean a, int *event, int *end) { return *event = *end = 0; }
fmi2Status fmi2SetContinuousStates(void *c, const double x[], size_t n) EACH(LAW->reals[INTEGRAL] = x[i])
fmi2Status fmi2GetContinuousStates(void *c, double x[], size_t n) EACH(x[i] = LAW->reals[INTEGRAL])
fmi2Status fmi2GetNominalsOfContinuousStates(void *c, double x[], size_t n) EACH(x[i] = 1)
fmi2Status fmi2GetDerivatives(void *c, double f[], size_t n) EACH(f[i] = 0.5 * (LAW->reals[T_SET] - LAW->reals[T_CC]))
fmi2Status fmi2SetDebugLogging(void *c, fmi2Boolean on, size_t n, const fmi2String categories[]) DONE
