/* `lanes`: one double for each of LANES cells, with the arithmetic operators of a double.
 *
 * The width follows the compiler's target. Every operation acts on each lane alone and
 * rounds as IEEE 754 says, so a cell's result does not depend on the width or on its
 * neighbours. Compilers without vector extensions (MSVC) get a single lane.
 */
#ifndef MSX_LANES_H
#define MSX_LANES_H

#include <math.h>
#include <string.h>

#ifndef CACHE_LINE /* A sanitized build sets it to 1, as padding would hide a small overrun. */
#define CACHE_LINE 64
#endif

#if (defined(__GNUC__) || defined(__clang__)) && !defined(MSX_SCALAR)

#if defined(__AVX512F__)
#define LANES 8
#define MSX_X86(name) _mm512_##name
#elif defined(__AVX2__)
#define LANES 4
#define MSX_X86(name) _mm256_##name
#elif defined(__SSE2__)
#define LANES 2
#define MSX_X86(name) _mm_##name
#else
#define LANES 2
#endif

typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef long long msx_bits __attribute__((vector_size(8 * LANES)));

#define MSX_INLINE static inline __attribute__((always_inline))
#define prefetch(address) __builtin_prefetch(address)

#ifdef MSX_X86
#include <immintrin.h>
#endif

MSX_INLINE double get(lanes v, int lane) { return v[lane]; }
MSX_INLINE void put(lanes *v, int lane, double x) { (*v)[lane] = x; }
MSX_INLINE lanes splat(double x) { return x - (lanes){0}; }
MSX_INLINE lanes vabs(lanes v) { return (lanes)((msx_bits)v & 0x7fffffffffffffffLL); }

MSX_INLINE lanes if_greater(lanes a, lanes b, lanes yes, lanes no) {
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), no, yes);
#elif LANES == 4
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_GT_OQ));
#else
    msx_bits mask = (msx_bits)(a > b);
    return (lanes)((mask & (msx_bits)yes) | (~mask & (msx_bits)no));
#endif
}

/* Counting where a > b, in integers, which add much sooner than doubles. */
typedef msx_bits tallies;
MSX_INLINE tallies no_tallies(void) { return (tallies){0}; }
MSX_INLINE tallies tally(tallies counts, lanes a, lanes b) {
#if LANES == 8
    counts = _mm512_mask_sub_epi64(counts, _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), counts, ~no_tallies());
    __asm__("" : "+v"(counts)); /* or GCC copies it about */
    return counts;
#else
    return counts - (tallies)(a > b);
#endif
}
MSX_INLINE lanes tallied(tallies counts) {
    const lanes big = splat(4503599627370496.0); /* 2^52, whose last bit is worth 1 */
    return (lanes)(counts | (msx_bits)big) - big;
}
MSX_INLINE tallies as_tallies(lanes whole) {
    const lanes big = splat(4503599627370496.0);
    return (msx_bits)(whole + big) ^ (msx_bits)big;
}
MSX_INLINE long long get_tally(tallies v, int lane) { return v[lane]; }
MSX_INLINE void put_tally(tallies *v, int lane, long long x) { (*v)[lane] = x; }

/* 1 where a == b, else 0. */
MSX_INLINE lanes equal(lanes a, lanes b) { return (lanes)((msx_bits)(a == b) & (msx_bits)splat(1)); }

#else

#define LANES 1
typedef double lanes;

#define MSX_INLINE static __inline
#define prefetch(address) ((void)0)

MSX_INLINE double get(lanes v, int lane) { (void)lane; return v; }
MSX_INLINE void put(lanes *v, int lane, double x) { (void)lane; *v = x; }
MSX_INLINE lanes splat(double x) { return x; }
MSX_INLINE lanes vabs(lanes v) { return fabs(v); }
MSX_INLINE lanes if_greater(lanes a, lanes b, lanes yes, lanes no) { return a > b ? yes : no; }
typedef long long tallies;
MSX_INLINE tallies no_tallies(void) { return 0; }
MSX_INLINE tallies tally(tallies counts, lanes a, lanes b) { return counts + (a > b); }
MSX_INLINE lanes tallied(tallies counts) { return (lanes)counts; }
MSX_INLINE tallies as_tallies(lanes whole) { return (tallies)whole; }
MSX_INLINE long long get_tally(tallies v, int lane) { (void)lane; return v; }
MSX_INLINE void put_tally(tallies *v, int lane, long long x) { (void)lane; *v = x; }
MSX_INLINE lanes equal(lanes a, lanes b) { return a == b; }

#endif

/* vmax and vmin return `b` where `a` is NaN, which is how a left-out window is passed over. */
#ifdef MSX_X86
MSX_INLINE lanes vmax(lanes a, lanes b) { return MSX_X86(max_pd)(a, b); }
MSX_INLINE lanes vmin(lanes a, lanes b) { return MSX_X86(min_pd)(a, b); }
MSX_INLINE lanes vsqrt(lanes v) { return MSX_X86(sqrt_pd)(v); }
#else
MSX_INLINE lanes vmax(lanes a, lanes b) { return if_greater(a, b, a, b); }
MSX_INLINE lanes vmin(lanes a, lanes b) { return if_greater(b, a, a, b); }
MSX_INLINE lanes vsqrt(lanes v) {
    for (int lane = 0; lane < LANES; lane++) put(&v, lane, sqrt(get(v, lane)));
    return v;
}
#endif

MSX_INLINE int any_greater(lanes a, lanes b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ) != 0;
#elif LANES == 4
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)) != 0;
#else
    int found = 0;
    for (int lane = 0; lane < LANES; lane++) found |= get(a, lane) > get(b, lane);
    return found;
#endif
}

MSX_INLINE lanes load_doubles(const void *address) {
    lanes v;
    memcpy(&v, address, sizeof v);
    return v;
}

MSX_INLINE lanes load_floats(const void *address) {
#if LANES == 8
    return _mm512_cvtps_pd(_mm256_loadu_ps((const float *)address));
#elif LANES == 4
    return _mm256_cvtps_pd(_mm_loadu_ps((const float *)address));
#else
    lanes v = splat(0.0);
    for (int lane = 0; lane < LANES; lane++) put(&v, lane, ((const float *)address)[lane]);
    return v;
#endif
}

/* Write the lanes from `low` to `high` side by side, and count them. It may spoil LANES doubles. */
MSX_INLINE int pack(double *out, lanes v, lanes low, lanes high) {
#if LANES == 8
    __mmask8 mask = _mm512_cmp_pd_mask(low, v, _CMP_GT_OQ); /* as a `tally` beside it has */
    mask = _mm512_mask_cmp_pd_mask(~mask, v, high, _CMP_LE_OQ);
    _mm512_storeu_pd(out, _mm512_maskz_compress_pd(mask, v));
    return __builtin_popcount(mask);
#else
    int count = 0;
    for (int lane = 0; lane < LANES; lane++) {
        out[count] = get(v, lane);
        count += (get(v, lane) >= get(low, lane)) & (get(v, lane) <= get(high, lane));
    }
    return count;
#endif
}

/* The most lanes that this processor and its operating system can run. A build that is made
 * alone reports its own width, so that no wider one is picked up from elsewhere. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(MSX_ALONE)
static inline int widest_lanes(void) {
    return __builtin_cpu_supports("avx512f") ? 8 : __builtin_cpu_supports("avx2") ? 4 : 2;
}
#else
static __inline int widest_lanes(void) { return LANES; }
#endif

#endif
