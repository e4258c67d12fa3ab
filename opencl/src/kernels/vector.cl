// Vector kernels. The first argument of every kernel is its number of work items.

#if IS_DOUBLE
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
typedef double real;
#define RANDOM_BITS 52
#else
typedef float real;
#define RANDOM_BITS 23
#endif

#define INPUT __global const real *restrict
#define OUTPUT __global real *restrict
#define INDICES __global const uint *restrict

// The last group may reach past the end.
#define EACH(i, n) const uint i = get_global_id(0); if (i >= n) return

__kernel void set_all(uint n, real a, OUTPUT y) { EACH(i, n); y[i] = a; }
__kernel void set_scaled(uint n, real a, INPUT x, OUTPUT y) { EACH(i, n); y[i] = a * x[i]; }
__kernel void set_product(uint n, INPUT d, INPUT x, OUTPUT y) { EACH(i, n); y[i] = d[i] * x[i]; }
__kernel void scale(uint n, real a, OUTPUT y) { EACH(i, n); y[i] *= a; }
__kernel void axpby(uint n, real a, real b, INPUT x, OUTPUT y) { EACH(i, n); y[i] = a * x[i] + b * y[i]; }

__kernel void axpbypcz(uint n, real a, real b, real c, INPUT x, INPUT y, OUTPUT z) {
    EACH(i, n);
    z[i] = a * x[i] + b * y[i] + c * z[i];
}

// SplitMix64, with the host's counters.
static ulong scramble(ulong z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9UL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebUL;
    return z ^ (z >> 31);
}

__kernel void set_random(uint n, ulong seed, OUTPUT y) {
    EACH(i, n);
    const ulong bits = scramble(scramble(seed) + (2 * (ulong)i + 1) * 0x9e3779b97f4a7c15UL);
    y[i] = ldexp((real)(2 * (bits >> (64 - RANDOM_BITS)) + 1), -RANDOM_BITS) - 1;
}

// Unlike fmax, the larger of the two keeps a NaN.
static real combine(uint is_largest, real a, real b) {
    return is_largest ? (b > a || isnan(b) ? b : a) : a + b;
}

// Each group leaves one partial result in parts, from parts[first] on.
__kernel void reduce_in_groups(uint items, uint n, uint is_largest, real factor, INPUT x, INPUT y,
                               OUTPUT parts, uint first) {
    __local real tree[GROUP];
    const uint lane = get_local_id(0);
    real own = 0;
    for (uint i = get_global_id(0); i < n; i += items)
        own = combine(is_largest, own, is_largest ? fabs(x[i]) : (factor * x[i]) * (factor * y[i]));
    tree[lane] = own;
    for (uint width = GROUP / 2; width > 0; width /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (lane < width) tree[lane] = combine(is_largest, tree[lane], tree[lane + width]);
    }
    if (lane == 0) parts[first + get_group_id(0)] = tree[0];
}

__kernel void reduce_groups(uint n, uint groups, uint is_largest, INPUT parts, OUTPUT totals) {
    EACH(k, n);
    real total = 0;
    for (uint g = 0; g < groups; g++) total = combine(is_largest, total, parts[k * groups + g]);
    totals[k] = total;
}
