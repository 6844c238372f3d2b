/* All that our Windows DLLs need of MinGW's runtime, which takes over a minute to build on a new machine.
 * The rest comes from Microsoft's Universal C Runtime, which is part of Windows. */

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

/* Our code has no global that needs setting up. */
int DllMainCRTStartup(void *library, unsigned long reason, void *reserved) { return 1; }

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    return __stdio_common_vsprintf(_CRT_INTERNAL_PRINTF_STANDARD_SNPRINTF_BEHAVIOR, text, size, format, NULL, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

int fprintf(FILE *stream, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = __stdio_common_vfprintf(0, stream, format, NULL, arguments);
    va_end(arguments);
    return length;
}

/* MinGW's isfinite and isnan call these. */
int __fpclassify(double x) { return __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x); }
int __isnan(double x) { return __builtin_isnan(x); }

/* The compiler calls this before a function takes rax bytes of stack. Windows grows a stack one page at a time, so each
 * page is touched in turn. No register may change. */
__attribute__((naked)) void ___chkstk_ms(void) {
    __asm__("    push %rcx\n"
            "    xor %ecx, %ecx\n"
            "1:  sub $4096, %rcx\n"
            "    testb $0, 16(%rsp, %rcx)\n"
            "    add %rax, %rcx\n"
            "    jle 2f\n"
            "    sub %rax, %rcx\n"
            "    jmp 1b\n"
            "2:  pop %rcx\n"
            "    ret\n");
}
