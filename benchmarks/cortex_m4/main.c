/* Runs lhp_controller on the readings in readings.h, on qemu's mps2-an386 board, and prints what each step gave and took. */

#include <stdint.h>

#include "lhp_controller.h"
#include "readings.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define TICK_CONTROL REGISTER(0xE000E010)
#define TICK_RELOAD REGISTER(0xE000E014)
#define TICK_VALUE REGISTER(0xE000E018)
#define TICK_MASK 0xFFFFFFu

enum { WRITE_TEXT = 0x04, EXIT = 0x18, NORMAL_END = 0x20026 }; /* of ARM's semihosting */
enum { PAINT = 0x5AFE5AFE, PAINTED_WORDS = 4096 };

extern uint32_t stack_top[];

static void ask_the_host(int request, const void *argument) {
    register int r0 __asm__("r0") = request;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(uint32_t number) {
    char text[10] = "00000000\n";
    for (int i = 7; i >= 0; i--, number >>= 4) text[i] = "0123456789abcdef"[number & 15];
    ask_the_host(WRITE_TEXT, text);
}

static uint32_t ticks_since(uint32_t before) {
    return (before - TICK_VALUE) & TICK_MASK;
}

__attribute__((noinline)) static void measure(void) {
    static lhp_controller law;
    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (int i = 1; i <= PAINTED_WORDS; i++) stack[-i] = PAINT;

    uint32_t before = TICK_VALUE;
    __asm__ volatile(".rept 1000\n nop\n .endr");
    print(ticks_since(before));
    lhp_controller_start(&law, &READINGS[0]);
    for (unsigned row = 0; row < sizeof READINGS / sizeof *READINGS; row++) {
        before = TICK_VALUE;
        const lhp_real power = lhp_controller_step(&law, &READINGS[row]);
        print(ticks_since(before));
        print((uint32_t)(power * 1000000));
    }
    int used = PAINTED_WORDS;
    while (stack[-used] == PAINT) used--;
    print(4 * (uint32_t)used);
    print(sizeof law);
}

void reset(void) {
    COPROCESSOR_ACCESS |= 0xFu << 20; /* the floating-point unit */
    __asm__ volatile("dsb\n isb");
    TICK_RELOAD = TICK_MASK;
    TICK_VALUE = 0;
    TICK_CONTROL = 5; /* on, from the processor's clock */
    while (!TICK_VALUE) continue;
    measure();
    ask_the_host(EXIT, (const void *)NORMAL_END);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*start)(void);
} VECTORS = {stack_top, reset};
