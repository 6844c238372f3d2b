/* $title
 *
 * Written by lhp-fmu $version from the same equations as the controller's FMU. All values are SI.
 *
 *     lhp_controller law;
 *     lhp_controller_inputs in = {0};
 *     ... read the sensors into `in` ...
 *     lhp_controller_start(&law, &in);
 *     ... and then once in each LHP_PERIOD, with new readings:
 *     Q_cc = lhp_controller_step(&law, &in);
 *
 * Define LHP_FLOAT for single precision, in every file that includes this header. If one differs,
 * the linker misses lhp_controller_in_float or lhp_controller_in_double.
$notes */

#ifndef LHP_CONTROLLER_H
#define LHP_CONTROLLER_H

#ifdef __cplusplus
extern "C" {
#endif

#ifdef LHP_FLOAT
typedef float lhp_real;
#define LHP_PRECISION lhp_controller_in_float
#else
typedef double lhp_real;
#define LHP_PRECISION lhp_controller_in_double
#endif

/* [s] The sampling period. The controller is valid at this period only. */
#define LHP_PERIOD $period

typedef struct {
$inputs
} lhp_controller_inputs;

/* A reading outside these limits, or one that is not finite, is a fault. */
$limits

/* The bits of `fault`. */
$bits
/* With one of these the step returns Q_cc_safe, and the controller's state is frozen. With any other, it continues
 * without that sensor. After LHP_BAD_RESULT it restarts. With protection, a sensor's bit is also set when it is stuck,
 * LHP_DISAGREEMENT while a sensor drifts, and LHP_OVERHEATED or LHP_BLIND while it cuts the heater off. */
#define LHP_STOPPING ($stopping)

typedef struct {
    /* Results of the last call */
    lhp_real Q_cc; /* [W] Heater power on the CC */
    int saturated; /* 1 if the controller asks for more or less than the heater gives */
    unsigned long fault; /* 0 if all is well */
$protection_field
    /* Parameters. lhp_controller_start sets them to the values given here. You may change them between two steps. */
$parameters

    /* Internal state */
    int started;
$takeover_field    unsigned long steps;
    struct {
$memory
    } memory;
} lhp_controller;

$fixed
void lhp_controller_start(lhp_controller *law, const lhp_controller_inputs *in);

/* Gives the heater's power in W until the next call. It is always finite. */
lhp_real lhp_controller_step(lhp_controller *law, const lhp_controller_inputs *in);

/* It does nothing, and exists in one precision only. Each call needs it, and with GCC or Clang each file does. */
void LHP_PRECISION(void);
#define lhp_controller_start(law, in) (LHP_PRECISION(), lhp_controller_start(law, in))
#define lhp_controller_step(law, in) (LHP_PRECISION(), lhp_controller_step(law, in))
#ifdef __GNUC__
__attribute__((used)) static void lhp_controller_precision(void) { LHP_PRECISION(); }
#endif

#ifdef __cplusplus
}
#endif

#endif
