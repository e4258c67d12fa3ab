// Products with a CSR matrix, one work item a row.

static real row_times(uint row, INDICES offsets, INDICES indices, INPUT values, INPUT x, uint stride) {
    real sum = 0;
    for (uint k = offsets[row]; k < offsets[row + 1]; k++) sum += values[k] * x[indices[k] * stride];
    return sum;
}

__kernel void sparse_product(uint n, INDICES offsets, INDICES indices, INPUT values, INPUT x, OUTPUT y) {
    EACH(i, n);
    y[i] = row_times(i, offsets, indices, values, x, 1);
}

// The same along the middle axis of an array whose last axis has `inner` entries.
__kernel void sparse_along_axis(uint n, uint rows, uint cols, uint inner, INDICES offsets,
                                INDICES indices, INPUT values, INPUT x, OUTPUT y) {
    EACH(i, n);
    const uint line_start = i / inner / rows * cols * inner + i % inner;
    y[i] = row_times(i / inner % rows, offsets, indices, values, x + line_start, inner);
}
