/* Runs every test on every variant that this CPU has. The argument, if any, is a variant that must be among them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "harness.h"

#define TEST(name) {#name, test_##name}
static const struct {
    const char *name;
    Test *run;
} tests[] = {
    TEST(add_row),        TEST(score),        TEST(next_above),  TEST(next_swap),     TEST(largest_size),
    TEST(are_equal),      TEST(int16_step),   TEST(int16_above), TEST(add_sizes),     TEST(rank_lanes),
    TEST(round_to_int16), TEST(read_ranks),   TEST(screen),      TEST(int8_row),      TEST(screen_int8),
    TEST(row_sums),       TEST(add_multiple), TEST(sparse_dots), TEST(list_reaching), TEST(add_squares),
    TEST(dot),            TEST(search),       TEST(swap),
    TEST(add_four_rows),  TEST(proof),        TEST(dots),        TEST(byte_kernels),
};
enum { WHOLE_PATHS = 3, BYTE_KERNELS = 1, NAME = 1 };
_Static_assert(COUNT(tests) - WHOLE_PATHS - BYTE_KERNELS == sizeof(Kernels) / sizeof(void *) - NAME,
               "every kernel needs a test");

Arena arena;
static uint64_t random_state;
static char current_case[200];
static jmp_buf test_end;

int draw_below(int n) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (int)((random_state >> 33) % (uint64_t)n);
}

void describe(const char *format, ...) {
    va_list values;
    va_start(values, format);
    vsnprintf(current_case, sizeof current_case, format, values);
    va_end(values);
}

void fail(const char *file, int line, const char *condition) {
    printf("%s:%d: %s is false (%s)\n", file, line, condition, current_case);
    longjmp(test_end, 1);
}

static int passes(Test *run) {
    random_state = 1;
    current_case[0] = 0;
    if (setjmp(test_end)) return 0;
    run();
    return 1;
}

int main(int argc, char **argv) {
    int passed = 0, failed = 0, is_missing = argc > 1;
    setvbuf(stdout, NULL, _IONBF, 0);
    bind_plain_lapack();
    for (int position = 0; (kernels = kernels_available(position)); position++) {
        is_missing = is_missing && strcmp(kernels->name, argv[1]) != 0;
        for (int at = 0; at < COUNT(tests); at++) {
            int is_right = passes(tests[at].run);
            arena_free(&arena);
            if (!is_right) printf("FAILED %s in %s\n", tests[at].name, kernels->name);
            passed += is_right;
            failed += !is_right;
        }
        printf("ran %d tests on %s\n", COUNT(tests), kernels->name);
    }
    if (is_missing) printf("FAILED to find the variant %s\n", argv[1]);
    printf("%d passed, %d failed\n", passed, failed + is_missing);
    return failed || is_missing;
}
