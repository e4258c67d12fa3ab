// The collocation operator, one work item an equation. An unused axis has one index.
//
// The 1-D matrices have a row for each index of x, then of y, then of z. For each row, `columns`
// holds its first column and its count of at most 4, and `weights` holds 4 entries for each of the
// 3 orders of derivative.
//
// `fields` has 7 numbers a field: its orders of derivative, its strides, and its start in
// `samples`. Field 0 is the scale of the equations, and the terms follow.

#define COLLOCATION uint n, uint nx, uint ny, uint nz, uint terms, INDICES columns, INDICES fields, \
                    INPUT weights, INPUT samples, INPUT x, OUTPUT y

static real sample(INDICES field, INPUT samples, uint i, uint j, uint k) {
    return samples[field[6] + i * field[3] + j * field[4] + k * field[5]];
}

__kernel void collocate(COLLOCATION) {
    EACH(row, n);
    const uint i = row / nz / ny, j = row / nz % ny, k = row % nz, p = i, q = nx + j, r = nx + ny + k;
    // Summing one axis at a time gives all derivatives of total order 2 or less in one pass over x.
    real derivatives[3][3][3] = {0};
    for (uint a = 0; a < columns[2 * p + 1]; a++) {
        real plane[3][3] = {0};
        for (uint b = 0; b < columns[2 * q + 1]; b++) {
            const uint start = ((columns[2 * p] + a) * ny + columns[2 * q] + b) * nz + columns[2 * r];
            for (uint w = 0; w < 3; w++) {
                real line = 0;
                for (uint c = 0; c < columns[2 * r + 1]; c++) line += weights[12 * r + 4 * w + c] * x[start + c];
                for (uint v = 0; v + w < 3; v++) plane[v][w] += weights[12 * q + 4 * v + b] * line;
            }
        }
        for (uint u = 0; u < 3; u++)
            for (uint v = 0; u + v < 3; v++)
                for (uint w = 0; u + v + w < 3; w++) derivatives[u][v][w] += weights[12 * p + 4 * u + a] * plane[v][w];
    }
    real sum = 0;
    for (uint t = 7; t <= 7 * terms; t += 7)
        sum += sample(fields + t, samples, i, j, k) * derivatives[fields[t]][fields[t + 1]][fields[t + 2]];
    y[row] = sample(fields, samples, i, j, k) * sum;
}

// With the 1-D matrices transposed. The coefficients now belong to the input's points.
__kernel void collocate_adjoint(COLLOCATION) {
    EACH(row, n);
    const uint p = row / nz / ny, q = nx + row / nz % ny, r = nx + ny + row % nz;
    real sum = 0;
    for (uint a = 0; a < columns[2 * p + 1]; a++)
        for (uint b = 0; b < columns[2 * q + 1]; b++)
            for (uint c = 0; c < columns[2 * r + 1]; c++) {
                const uint i = columns[2 * p] + a, j = columns[2 * q] + b, k = columns[2 * r] + c;
                real entry = 0;
                for (uint t = 7; t <= 7 * terms; t += 7)
                    entry += sample(fields + t, samples, i, j, k) * weights[12 * p + 4 * fields[t] + a] *
                             weights[12 * q + 4 * fields[t + 1] + b] * weights[12 * r + 4 * fields[t + 2] + c];
                sum += entry * sample(fields, samples, i, j, k) * x[(i * ny + j) * nz + k];
            }
    y[row] = sum;
}
