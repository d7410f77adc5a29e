// Refuses to compile under fast math. Reordered arithmetic would undo the compensated sums, and a
// compiler that assumes finite numbers would drop the tests that find a failed orbit.
#pragma once

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__) || \
    defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__) || defined(_M_FP_FAST)
#error \
    "pnsurvey refuses fast math. Remove -Ofast, -ffast-math and its parts; icpx needs -fp-model=precise"
#elif defined(__clang__) && __clang_major__ >= 11
// Clang, and so icpx, has no macro for most parts of fast math, but under them rejects this pragma.
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma clang diagnostic ignored "-Wunknown-pragmas"
#pragma float_control(except, on, push)  // pnsurvey refuses fast math; icpx needs -fp-model=precise
#pragma float_control(pop)
#pragma clang diagnostic pop
#endif
